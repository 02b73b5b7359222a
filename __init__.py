"""The Blender extension. It hands on the names of `nurb_addon` and switches its parts on and off."""

if __package__:  # Empty when a tool imports this file from a checkout whose name is no identifier.
    from .nurb_addon import *  # noqa: F403
    from .nurb_addon import blender, cli, modeling  # noqa: F401
    from .nurb_addon.blender import *  # noqa: F403

    def register() -> None:
        blender.register()
        cli.register()

    def unregister() -> None:
        cli.unregister()
        blender.unregister()
