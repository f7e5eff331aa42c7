"""The compiled core: kinematics, collision, search and IK, sixteen configurations at a time.

The robot and the scene are arrays (`tables`), so one compilation serves every robot. Nothing
here allocates or counts references: callers pass in every buffer.
"""
