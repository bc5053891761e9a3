// What the database works out for a grid that has just been loaded.

// name: degree
// Parallel circuits lead to one neighbour. $others is the number of buses less one.
MATCH (b:Bus {grid: $grid})-[:BRANCH]-(n:Bus) WHERE b.pmuplace_id IS NOT NULL
WITH b, count(DISTINCT n.pmuplace_id) AS degree
SET b.degree = degree, b.degree_centrality = 1.0 * degree / $others;

// name: plant
// ZIIRs grow as trees, in which every ZIB points to a ZIB with a smaller id, or to itself.
MATCH (b:Bus {grid: $grid}) WHERE b.pmuplace_id IS NOT NULL AND (b.zero_injection OR b.star_point)
SET b.pmuplace_root = b.pmuplace_id;

// name: hook
// Each root points to the smallest root among the trees that its own tree touches.
MATCH (a:Bus {grid: $grid})-[:BRANCH]->(b:Bus)
WHERE a.pmuplace_root IS NOT NULL AND a.pmuplace_root <> b.pmuplace_root
WITH a.pmuplace_root AS here, b.pmuplace_root AS there
WITH CASE WHEN here > there THEN here ELSE there END AS own,
  min(CASE WHEN here > there THEN there ELSE here END) AS smallest
MATCH (root:Bus) WHERE root.pmuplace_id = own
SET root.pmuplace_root = smallest
RETURN count(*) AS moved;

// name: jump
// Each ZIB that does not point to a root points four steps up. The trees are flat once the last
// step has led nowhere new. The min() makes all reading end before any writing begins.
// Carry single ids, not lists: Ladybug copies a list into every row that UNWIND makes of it, so
// memory would grow with the square of the number of ZIBs that share a parent.
MATCH (b:Bus {grid: $grid}) WHERE b.pmuplace_root IS NOT NULL
WITH b.pmuplace_id AS child, b.pmuplace_root AS one
MATCH (up:Bus) WHERE up.pmuplace_id = one
WITH child, one, up.pmuplace_root AS two WHERE two < one
MATCH (up:Bus) WHERE up.pmuplace_id = two
WITH child, up.pmuplace_root AS three
MATCH (up:Bus) WHERE up.pmuplace_id = three
WITH child, three, min(up.pmuplace_root) AS four
MATCH (b:Bus) WHERE b.pmuplace_id = child
SET b.pmuplace_root = four
RETURN count(CASE WHEN four < three THEN 1 END) AS unsettled;

// name: regions
// A tree is a ZIIR, named after its first real bus. Star points and equivalents alone make none.
MATCH (b:Bus {grid: $grid})
WHERE b.pmuplace_root IS NOT NULL AND NOT b.star_point AND NOT b.equivalent
WITH b.pmuplace_root AS root, min(b.pmuplace_id) AS lowest, count(*) AS members
MATCH (head:Bus) WHERE head.pmuplace_id = lowest
CREATE (:ZIIR {pmuplace_id: root, grid: head.grid, id: head.id, size: members});

MATCH (b:Bus {grid: $grid}) WHERE b.pmuplace_root IS NOT NULL
WITH b, b.pmuplace_root AS root
MATCH (z:ZIIR) WHERE z.pmuplace_id = root
CREATE (b)-[:MEMBER_OF]->(z);

MATCH (member:Bus {grid: $grid})-[:BRANCH]-(b:Bus)
WHERE member.pmuplace_root IS NOT NULL AND b.pmuplace_root IS NULL
WITH DISTINCT b, member.pmuplace_root AS root
MATCH (z:ZIIR) WHERE z.pmuplace_id = root
CREATE (b)-[:BORDERS]->(z);

MATCH (z:ZIIR {grid: $grid}) WHERE z.pmuplace_id IS NOT NULL
WITH count(*) AS found
MATCH (g:Grid {name: $grid}) WHERE g.pmuplace_id IS NOT NULL
SET g.ziirs = found;
