// What a Neo4j database needs. The constraints are on a property that only pmuplace sets, so
// they bind no one else's nodes.

// name: create
CREATE CONSTRAINT pmuplace_store IF NOT EXISTS
FOR (n:PmuplaceStore) REQUIRE n.pmuplace_id IS UNIQUE;
CREATE CONSTRAINT pmuplace_document IF NOT EXISTS
FOR (n:PmuplaceDocument) REQUIRE n.pmuplace_id IS UNIQUE;
CREATE CONSTRAINT pmuplace_grid IF NOT EXISTS FOR (n:Grid) REQUIRE n.pmuplace_id IS UNIQUE;
CREATE CONSTRAINT pmuplace_bus IF NOT EXISTS FOR (n:Bus) REQUIRE n.pmuplace_id IS UNIQUE;
CREATE CONSTRAINT pmuplace_ziir IF NOT EXISTS FOR (n:ZIIR) REQUIRE n.pmuplace_id IS UNIQUE;
CREATE CONSTRAINT pmuplace_run IF NOT EXISTS FOR (n:Run) REQUIRE n.pmuplace_id IS UNIQUE;
CREATE INDEX pmuplace_bus_grid IF NOT EXISTS FOR (n:Bus) ON (n.grid);

// name: lock
// Every writer begins here, and so waits for the one before it.
MERGE (s:PmuplaceStore {pmuplace_id: 0})
SET s.revision = coalesce(s.revision, 0) + 1;

// name: revision
MATCH (s:PmuplaceStore {pmuplace_id: 0}) RETURN s.revision AS revision;
