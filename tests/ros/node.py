"""A `SimulatedRobot` as a ROS 2 node: python -m tests.ros.node TASK JOURNAL [FAULT]

Its physics runs as fast as it can. Its clock is a simulator's, far from the wall's, if the variable
SIM_TIME is set. NEWER_GRIPPER selects ParallelGripperCommand.
"""

import importlib
import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import rclpy
from control_msgs.action import FollowJointTrajectory, GripperCommand, ParallelGripperCommand
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_srvs.srv import Trigger

from skillmend.tasks import load_task
from tests.ros.robot import GRIPPER, SimulatedRobot, stamp

GRIPPER_TYPE = ParallelGripperCommand if os.environ.get("NEWER_GRIPPER") else GripperCommand


def message(kind, fields):
    package, name = kind.replace("/msg/", "/").split("/")
    return filled(getattr(importlib.import_module(f"{package}.msg"), name)(), fields)


def filled(target, fields):
    for name, value in fields.items():
        if isinstance(value, dict):
            filled(getattr(target, name), value)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            kind = target.get_fields_and_field_types()[name].removeprefix("sequence<")[:-1]
            setattr(target, name, [message(kind, each) for each in value])
        else:
            setattr(target, name, value)
    return target


class RobotNode:
    def __init__(self, robot, journal):
        self.robot, self.journal, self.node = robot, journal, rclpy.create_node("robot")
        self.publishers, self.goals, self.ends = {}, {}, {}
        self.physics, self.motion = ThreadPoolExecutor(1), None
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.publish("/tf_static", "tf2_msgs/msg/TFMessage", robot.static_transforms(), latched)
        self.servers = [
            ActionServer(
                self.node,
                GRIPPER_TYPE if action == GRIPPER else FollowJointTrajectory,
                action,
                partial(self.end, action),
                goal_callback=partial(self.judge, action),
                handle_accepted_callback=partial(self.begin, action),
                cancel_callback=self.cancel,
            )
            for action in (*robot.controllers, GRIPPER)
        ]
        self.node.create_service(Trigger, "/reset", self.reset)
        self.node.create_timer(0.05, self.tick)

    def publish(self, topic, kind, fields, qos=qos_profile_sensor_data):
        content = message(kind, fields)
        if topic not in self.publishers:
            self.publishers[topic] = self.node.create_publisher(type(content), topic, qos)
        self.publishers[topic].publish(content)

    def reset(self, _, response):
        self.robot.reset()
        response.success = True
        return response

    def judge(self, action, goal):
        return GoalResponse.ACCEPT if self.robot.accepts(action, goal) else GoalResponse.REJECT

    def cancel(self, _):
        self.robot.note("cancel")
        return CancelResponse.ACCEPT

    def begin(self, action, handle):
        self.goals[action] = handle
        if action == GRIPPER:
            self.motion = self.physics.submit(self.robot.grip, handle.request)
        elif self.goals.keys() == set(self.robot.controllers_with(action)):
            requests = [each.request for each in self.goals.values()]
            self.motion = self.physics.submit(self.robot.follow, requests)

    def end(self, action, handle):
        status, fields = self.ends.pop(action)
        {"succeeded": handle.succeed, "aborted": handle.abort, "canceled": handle.canceled}[
            status
        ]()
        return (GRIPPER_TYPE if action == GRIPPER else FollowJointTrajectory).Result(**fields)

    def tick(self):
        while self.robot.journal:
            print(json.dumps(self.robot.journal.pop(0)), file=self.journal, flush=True)
        if self.robot.is_dead:
            os._exit(1)
        if os.environ.get("SIM_TIME"):
            self.publish("/clock", "rosgraph_msgs/msg/Clock", {"clock": stamp(self.robot.clock())})
        for topic, kind, fields in self.robot.messages():
            if topic not in self.publishers or self.publishers[topic].get_subscription_count():
                self.publish(topic, kind, fields)
        if self.motion and self.motion.done():
            is_cancelled = any(handle.is_cancel_requested for handle in self.goals.values())
            if end := self.motion.result() or (is_cancelled and ("canceled", {})):
                for action, handle in self.goals.items():
                    self.ends[action] = end
                    handle.execute()
                self.goals, self.motion = {}, None


if __name__ == "__main__":
    task, path, *fault = sys.argv[1:]
    epoch = time.time() - 100 if os.environ.get("SIM_TIME") else 0.0
    rclpy.init()
    with open(path, "w") as journal:  # noqa: PTH123
        node = RobotNode(
            SimulatedRobot(load_task(task), lambda: time.time() - epoch, *fault), journal
        )
        print("ready", flush=True)
        rclpy.spin(node.node)
