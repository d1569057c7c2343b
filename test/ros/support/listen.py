"""Subscribes as RViz would: listen.py TOPIC=TYPE[=latched]… At SIGINT it prints what it heard, as JSON."""

import json
import sys

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosidl_runtime_py import message_to_ordereddict
from rosidl_runtime_py.utilities import get_message

last, parents, markers = {}, {}, {}


def hear(topic, message):
    if topic not in last:
        print('heard', topic, flush=True)
    last[topic] = message
    for transform in getattr(message, 'transforms', []):
        parents[transform.child_frame_id] = {'frame': transform.header.frame_id, 'y': transform.transform.translation.y}
    for marker in getattr(message, 'markers', []):
        markers[marker.ns, marker.id] = {'name': marker.ns, 'robot': marker.id, 'frame': marker.header.frame_id,
                                         'points': len(marker.points), 'colour': str(marker.color)}


rclpy.init()
node = rclpy.create_node('listener')
for topic, kind, *latched in (argument.split('=') for argument in sys.argv[1:]):
    qos = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE)
    node.create_subscription(get_message(kind), topic, lambda message, topic=topic: hear(topic, message), qos)
print('listening', flush=True)
try:
    rclpy.spin(node)
except (KeyboardInterrupt, ExternalShutdownException):
    messages = {topic: message_to_ordereddict(message, truncate_length=40) for topic, message in last.items()}
    print(json.dumps({'messages': messages, 'parents': parents, 'markers': list(markers.values())}))
