"""From users' files and the bundled data to drafts that are ready to be filed."""
