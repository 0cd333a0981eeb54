"""The temporary names of side files, which `launch.worker` passes to the operators in its process."""

SIDE_FILE_DRAFTS: dict[str, str] = {}
"""The temporary path for each side file. The parent process renames it when the whole product is complete."""
