slinky_pytest(deploy_test)
set_property(TEST deploy_test APPEND PROPERTY ENVIRONMENT
  SLINKY_NODE=${SLINKY_NODE} NODE_PATH=${SLINKY_NODE_MODULES})
