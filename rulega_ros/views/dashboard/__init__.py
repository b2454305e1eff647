"""The live view of a cell. Only ``server`` needs aiohttp; ``rulega status`` shares the rest."""
