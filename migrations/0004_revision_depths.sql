-- Most edges of revisions belong to artifacts that nobody selects. With the depth in the indexes, a question passes
-- over those without reading their rows.
DROP INDEX revision_edges_target;
CREATE INDEX revision_edges_target ON revision_edges (target_repo, kind, target_path, depth) WHERE target_repo IS NOT NULL;
DROP INDEX revision_edges_lookup;
CREATE INDEX revision_edges_lookup ON revision_edges (lookup, target_repo, depth) WHERE lookup IS NOT NULL;
