slinky_pytest(faults_test)
