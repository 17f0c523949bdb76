"""Writing: whole files, tables, edge lists and maps."""

from pointplace.formats.output.files import FilePath, check_writable, same_file, whole_file, write_whole

__all__ = ["FilePath", "check_writable", "same_file", "whole_file", "write_whole"]
