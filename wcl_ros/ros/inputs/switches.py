"""The two ways for a person to stop the fleet."""

from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import Bool
from std_srvs.srv import SetBool, Trigger

from wcl_ros.ros.graph import Listener


class Switches:
    """`~/enable`, and an emergency stop that latches until `~/reset`, which also `forgive`s."""

    def __init__(
        self, node: Node, enabled: bool, halt: Callable[[], None], forgive: Callable[[], None]
    ) -> None:
        self.enabled, self.emergency = enabled, False
        self._halt, self._forgive = halt, forgive
        self.listener = Listener(node, Bool, 'emergency_stop', self._on_message)
        node.create_service(SetBool, '~/enable', self._on_enable)
        node.create_service(Trigger, '~/emergency_stop', self._on_stop)
        node.create_service(Trigger, '~/reset', self._on_reset)

    def _stop(self) -> None:
        self.emergency = True
        self._halt()

    def _on_message(self, message: Bool) -> None:
        if message.data:
            self._stop()

    def _on_stop(self, _request: Trigger.Request, _response: Trigger.Response) -> Trigger.Response:
        self._stop()
        return Trigger.Response(success=True, message='stopped until ~/reset')

    def _on_reset(self, _request: Trigger.Request, _response: Trigger.Response) -> Trigger.Response:
        self.emergency = False
        self._forgive()
        return Trigger.Response(
            success=True, message='enabled' if self.enabled else 'still disabled'
        )

    def _on_enable(self, request: SetBool.Request, _response: SetBool.Response) -> SetBool.Response:
        if request.data and self.emergency:
            return SetBool.Response(success=False, message='emergency stop: call ~/reset first')
        self.enabled = request.data
        if not self.enabled:
            self._halt()
        return SetBool.Response(success=True, message='enabled' if self.enabled else 'disabled')
