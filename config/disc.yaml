# The paper's Example 3.
/**/vnhc_controller:
  ros__parameters:
    model: disc
    state_source: joint_states
    rate: 100.0
    gain: 10.0
    delay: 0.0005

/**/vnhc_plant:
  ros__parameters:
    model: disc
    rate: 50.0
