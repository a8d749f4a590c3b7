"""The kernels of `PoseFilter`: an extended Kalman filter that follows one path."""
