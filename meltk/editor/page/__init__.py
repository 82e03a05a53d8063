"""The editor's page: plain JavaScript modules, typed in comments, with no build step."""
