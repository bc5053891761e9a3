// Deleting a run, and keeping the buses in step with their grid's latest one.

// name: show_on_buses
MATCH (:Run {pmuplace_id: $key})-[o:OBSERVES]->(b:Bus)
WHERE b.pmuplace_id IS NOT NULL AND (
  coalesce(b.boi, -1) <> o.boi OR coalesce(b.observed_via, '') <> o.via
  OR coalesce(b.depth, -1) <> coalesce(o.depth, -1)
  OR coalesce(b.error_factor, -1.0) <> coalesce(o.error_factor, -1.0)
)
SET b.has_pmu = (o.via = 'pmu'), b.boi = o.boi, b.observed_via = o.via, b.depth = o.depth,
  b.error_factor = o.error_factor;

// name: clear_buses
MATCH (b:Bus {grid: $grid}) WHERE b.pmuplace_id IS NOT NULL
SET b.has_pmu = NULL, b.boi = NULL, b.observed_via = NULL, b.depth = NULL, b.error_factor = NULL;

// name: delete
MATCH (r:Run {pmuplace_id: $key}) DETACH DELETE r;
