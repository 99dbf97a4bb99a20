from firmware import launch

launch.run()
