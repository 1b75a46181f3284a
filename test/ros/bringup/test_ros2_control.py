"""The shipped configuration under upstream's controller manager, on its mock hardware.

That hardware holds its last effort, and reports it in `joint_states`.
"""

from harness import PACKAGES, PATIENT, example_robot, needs
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from support import ROOT

from vnhc_controller.ros.messages.qos import LATCHED

JOINT = """<joint name="wheel_{0}_joint" type="continuous">
<parent link="base_link"/><child link="{0}"/><axis xyz="0 1 0"/></joint><link name="{0}"/>"""
INTERFACES = """<joint name="wheel_{0}_joint"><command_interface name="effort"/>{1}</joint>"""
STATES = "".join(
    f'<state_interface name="{name}"><param name="initial_value">0</param></state_interface>'
    for name in ("position", "velocity", "effort")
)
URDF = f"""<robot name="base"><link name="base_link"/>{JOINT.format("left")}{JOINT.format("right")}
<ros2_control name="wheels" type="system">
<hardware><plugin>mock_components/GenericSystem</plugin></hardware>
{INTERFACES.format("left", STATES)}{INTERFACES.format("right", STATES)}</ros2_control></robot>"""


@needs("controller_manager", "effort_controllers", "joint_state_broadcaster")
def test_deactivating_the_effort_controller_gives_zero_and_a_named_fault(ros):
    from controller_manager_msgs.srv import SwitchController

    programs, config = f"{PACKAGES['controller_manager']}/lib/controller_manager", ROOT / "config"
    file = str(config / "ros2_control.yaml")
    ros.publisher("robot_description", String, LATCHED).publish(String(data=URDF))
    ros.run(f"{programs}/ros2_control_node", "--ros-args", "--params-file", file)
    names = "joint_state_broadcaster", "wheel_effort_controller"
    assert ros.ended(ros.run(f"{programs}/spawner", *names, "--param-file", file)) == 0
    # The mock wheels never turn, and a switch may take longer than a short fault.
    values = example_robot(**PATIENT, stall_threshold=1e6, restart="auto")
    joints = ros.listen("joint_states", JointState)
    ros.start("controller", values["controller"], "-r", f"effort_commands:={names[1]}/commands")

    def switch(**lists):
        service = "controller_manager/switch_controller"
        assert ros.call(service, SwitchController, strictness=2, **lists).ok

    for _ in range(2):
        ros.wait(lambda: joints and min(joints[-1].effort) > 0.1, "a torque")
        switch(deactivate_controllers=[names[1]])
        assert f"'{names[1]}' is inactive" in ros.status(fault="driver inactive")["message"]
        assert not any(any(message.effort) for message in ros.more(joints, 20))
        switch(activate_controllers=[names[1]])
