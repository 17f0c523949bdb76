"""`pointplace list`."""

from pointplace.cli.options import JsonOption, PluginsOption


def command(plugins: PluginsOption = None, as_json: JsonOption = False) -> None:
    """List the solvers, trees, bounds and separators, and what each accepts."""
    from pointplace.engine.plugins import load_catalog
    from pointplace.harness.inventory import inventory
    from pointplace.report import tables, terminal

    with terminal.stdout_to_stderr():
        found = inventory(load_catalog(plugins))
    if as_json:
        terminal.print_json(found)
    else:
        tables.show_inventory(found)
