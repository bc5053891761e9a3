// Reading, renaming and deleting a grid.

// name: centrality
MATCH (b:Bus {grid: $grid}) WHERE b.pmuplace_id IS NOT NULL
RETURN b.position AS position, b.degree_centrality AS degree_centrality;

// name: branches
MATCH (a:Bus {grid: $grid})-[e:BRANCH]->(b:Bus)
WHERE a.pmuplace_id IS NOT NULL AND b.pmuplace_id IS NOT NULL AND e.position IS NOT NULL
RETURN e.position AS position, a.position AS source, b.position AS target;

// name: rename
MATCH (g:Grid {name: $grid}) WHERE g.pmuplace_id IS NOT NULL SET g.name = $name;
MATCH (b:Bus {grid: $grid}) WHERE b.pmuplace_id IS NOT NULL SET b.grid = $name;
MATCH (z:ZIIR {grid: $grid}) WHERE z.pmuplace_id IS NOT NULL SET z.grid = $name;
MATCH (r:Run {grid: $grid}) WHERE r.pmuplace_id IS NOT NULL SET r.grid = $name;

// name: delete
MATCH (z:ZIIR {grid: $grid}) WHERE z.pmuplace_id IS NOT NULL DETACH DELETE z;
MATCH (b:Bus {grid: $grid}) WHERE b.pmuplace_id IS NOT NULL DETACH DELETE b;
MATCH (g:Grid {name: $grid}) WHERE g.pmuplace_id IS NOT NULL DETACH DELETE g;
