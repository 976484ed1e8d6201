"""From a chapter's one source to its notebook, its solutions and its web page."""
