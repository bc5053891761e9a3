// Reading, updating and deleting a grid.

// name: centrality
// Here and below, lists in one row arrive several times faster than a row for each item.
MATCH (b:Bus {grid: $grid}) WHERE b.pmuplace_id IS NOT NULL AND b.degree_centrality IS NOT NULL
RETURN collect(b.position) AS positions, collect(b.degree_centrality) AS centralities;

// name: branches
MATCH (a:Bus {grid: $grid})-[e:BRANCH]->(b:Bus)
WHERE a.pmuplace_id IS NOT NULL AND b.pmuplace_id IS NOT NULL AND e.position IS NOT NULL
RETURN collect(e.position) AS positions, collect(a.position) AS sources,
  collect(b.position) AS targets;

// name: set_source
MATCH (g:Grid {pmuplace_id: $key}) SET g.source = $source, g.format = $format;

// name: rename
MATCH (g:Grid {name: $grid}) WHERE g.pmuplace_id IS NOT NULL SET g.name = $name;
MATCH (b:Bus {grid: $grid}) WHERE b.pmuplace_id IS NOT NULL SET b.grid = $name;
MATCH (z:ZIIR {grid: $grid}) WHERE z.pmuplace_id IS NOT NULL SET z.grid = $name;
MATCH (r:Run {grid: $grid}) WHERE r.pmuplace_id IS NOT NULL SET r.grid = $name;

// name: delete
MATCH (z:ZIIR {grid: $grid}) WHERE z.pmuplace_id IS NOT NULL DETACH DELETE z;
MATCH (b:Bus {grid: $grid}) WHERE b.pmuplace_id IS NOT NULL DETACH DELETE b;
MATCH (g:Grid {name: $grid}) WHERE g.pmuplace_id IS NOT NULL DETACH DELETE g;
