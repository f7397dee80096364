"""The fitting cases as the users of other tools would state and solve them. Nothing of colloc."""
