"""What the supply kinds, commands and routes share: settings, documents and the statement."""
