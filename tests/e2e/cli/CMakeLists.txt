slinky_pytest(cli_test)
slinky_node_test(export_formats_test formats.cjs)
