"""The two nodes, message conversion and markers. The only code that imports rclpy."""
