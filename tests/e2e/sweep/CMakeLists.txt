slinky_pytest(sweep_test)
