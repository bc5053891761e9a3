"""A real Neo4j server for the tests, run from the jars on Maven Central."""
