//! The EXPath File module 1.0, with the additions that BaseX and version 4.0 share.
//! <http://expath.org/spec/file/1.0>
//!
//! Nothing here touches the disk: reads go through the host's files, and writes to the
//! evaluation's stage, which later reads see.

mod content;
mod error;
mod listing;
mod paths;
mod system;
mod tree;

use std::path::MAIN_SEPARATOR_STR;

use content::Mode::{Append, Replace};
use xqlens_store::FileKind;

use super::{Builtin, Effects, declare};

const LINE_SEPARATOR: &str = if cfg!(windows) { "\r\n" } else { "\n" };

declare! {
    FileExists: Builtin::new(
        "file:exists($path as xs:string) as xs:boolean",
        "Whether there is a file or a folder at a path.",
        Effects::FILES,
        |call| listing::has_kind(call, |kind| kind != FileKind::Absent),
    ),
    FileIsDir: Builtin::new(
        "file:is-dir($path as xs:string) as xs:boolean",
        "Whether a path leads to a folder.",
        Effects::FILES,
        |call| listing::has_kind(call, |kind| kind == FileKind::Folder),
    ),
    FileIsFile: Builtin::new(
        "file:is-file($path as xs:string) as xs:boolean",
        "Whether a path leads to a regular file.",
        Effects::FILES,
        |call| listing::has_kind(call, |kind| kind == FileKind::File),
    ),
    FileIsAbsolute: Builtin::new(
        "file:is-absolute($path as xs:string) as xs:boolean",
        "Whether a path starts at a root, or is a `file:` URI.",
        Effects::NONE,
        |call| Ok(paths::parse(call.string(0))?.is_absolute().into()),
    ),
    FileLastModified: Builtin::new(
        "file:last-modified($path as xs:string) as xs:dateTime",
        "When a file or a folder was last changed.",
        Effects::FILES.union(Effects::CLOCK),
        listing::last_modified,
    ),
    FileSize: Builtin::new(
        "file:size($path as xs:string, $recursive as xs:boolean?) as xs:integer",
        "The bytes of a file. For a folder 0, or with `$recursive` those of all files in it.",
        Effects::FILES,
        listing::size,
    )
    .optional(1),
    FileList: Builtin::new(
        "file:list($dir as xs:string, $recursive as xs:boolean?, $pattern as xs:string?) as xs:string*",
        "What a folder holds, as paths relative to it. The pattern is for names, as in \"*.xml\".",
        Effects::FILES,
        listing::list,
    )
    .optional(2),
    FileChildren: Builtin::new(
        "file:children($dir as xs:string) as xs:string*",
        "The paths of the files and folders in a folder.",
        Effects::FILES,
        listing::children,
    ),
    FileDescendants: Builtin::new(
        "file:descendants($dir as xs:string, $options as map(*)?) as xs:string*",
        "The paths of all files and folders below a folder. The options are \"depth\", \"filter\" and \"recurse\".",
        Effects::FILES.union(Effects::CALLS),
        listing::descendants,
    )
    .optional(1),
    FileReadBinary: Builtin::new(
        "file:read-binary($file as xs:string, $offset as xs:integer?, $length as xs:integer?) as xs:base64Binary",
        "The bytes of a file, or some of them. The first has the offset 0.",
        Effects::FILES,
        content::read_binary,
    )
    .optional(2),
    FileReadText: Builtin::new(
        "file:read-text($file as xs:string, $encoding as xs:string?, $fallback as xs:boolean?) as xs:string",
        "The text of a file. With `$fallback`, what no string may hold becomes U+FFFD.",
        Effects::FILES,
        |call| Ok(content::read_text(call)?.into()),
    )
    .optional(2),
    FileReadTextLines: Builtin::new(
        "file:read-text-lines($file as xs:string, $encoding as xs:string?, $fallback as xs:boolean?, $offset as xs:integer?, $length as xs:integer?) as xs:string*",
        "The lines of a file, or some of them. The first has the offset 1.",
        Effects::FILES,
        content::read_lines,
    )
    .optional(4),
    FileWrite: Builtin::new(
        "file:write($file as xs:string, $items as item()*, $params as item()?) as empty-sequence()",
        "Writes items to a file, serialized as by `serialize`.",
        Effects::WRITES,
        |call| content::write_items(call, Replace),
    )
    .optional(1),
    FileWriteText: Builtin::new(
        "file:write-text($file as xs:string, $value as xs:string, $encoding as xs:string?) as empty-sequence()",
        "Writes a string to a file.",
        Effects::WRITES,
        |call| content::write_text(call, Replace),
    )
    .optional(1),
    FileWriteTextLines: Builtin::new(
        "file:write-text-lines($file as xs:string, $values as xs:string*, $encoding as xs:string?) as empty-sequence()",
        "Writes strings to a file, each on a line.",
        Effects::WRITES,
        |call| content::write_lines(call, Replace),
    )
    .optional(1),
    FileWriteBinary: Builtin::new(
        "file:write-binary($file as xs:string, $value as xs:base64Binary, $offset as xs:integer?) as empty-sequence()",
        "Writes bytes to a file. With an offset, the file's other bytes stay.",
        Effects::WRITES,
        |call| content::write_binary(call, Replace),
    )
    .optional(1),
    FileAppend: Builtin::new(
        "file:append($file as xs:string, $items as item()*, $params as item()?) as empty-sequence()",
        "Adds items to the end of a file, serialized as by `serialize`.",
        Effects::WRITES,
        |call| content::write_items(call, Append),
    )
    .optional(1),
    FileAppendText: Builtin::new(
        "file:append-text($file as xs:string, $value as xs:string, $encoding as xs:string?) as empty-sequence()",
        "Adds a string to the end of a file.",
        Effects::WRITES,
        |call| content::write_text(call, Append),
    )
    .optional(1),
    FileAppendTextLines: Builtin::new(
        "file:append-text-lines($file as xs:string, $values as xs:string*, $encoding as xs:string?) as empty-sequence()",
        "Adds strings to the end of a file, each on a line.",
        Effects::WRITES,
        |call| content::write_lines(call, Append),
    )
    .optional(1),
    FileAppendBinary: Builtin::new(
        "file:append-binary($file as xs:string, $value as xs:base64Binary) as empty-sequence()",
        "Adds bytes to the end of a file.",
        Effects::WRITES,
        |call| content::write_binary(call, Append),
    ),
    FileCopy: Builtin::new(
        "file:copy($source as xs:string, $target as xs:string) as empty-sequence()",
        "Copies a file or a folder. If the target is a folder, the copy goes into it.",
        Effects::WRITES,
        tree::copy,
    ),
    FileMove: Builtin::new(
        "file:move($source as xs:string, $target as xs:string) as empty-sequence()",
        "Moves or renames a file or a folder. If the target is a folder, it goes into that.",
        Effects::WRITES,
        tree::move_to,
    ),
    FileDelete: Builtin::new(
        "file:delete($path as xs:string, $recursive as xs:boolean?) as empty-sequence()",
        "Deletes a file or an empty folder, or with `$recursive` any folder.",
        Effects::WRITES,
        tree::delete,
    )
    .optional(1),
    FileCreateDir: Builtin::new(
        "file:create-dir($dir as xs:string) as empty-sequence()",
        "Creates a folder, and those above it that are missing.",
        Effects::WRITES,
        tree::create_dir,
    ),
    FileCreateTempDir: Builtin::new(
        "file:create-temp-dir($prefix as xs:string?, $suffix as xs:string?, $dir as xs:string?) as xs:string",
        "Creates a folder with a new name, and gives its path.",
        Effects::WRITES,
        |call| tree::create_temporary(call, FileKind::Folder),
    )
    .optional(3),
    FileCreateTempFile: Builtin::new(
        "file:create-temp-file($prefix as xs:string?, $suffix as xs:string?, $dir as xs:string?) as xs:string",
        "Creates an empty file with a new name, and gives its path.",
        Effects::WRITES,
        |call| tree::create_temporary(call, FileKind::File),
    )
    .optional(3),
    FileName: Builtin::new(
        "file:name($path as xs:string) as xs:string",
        "The last part of a path.",
        Effects::NONE,
        paths::name,
    ),
    FileParent: Builtin::new(
        "file:parent($path as xs:string) as xs:string?",
        "The absolute path of the folder above a path.",
        Effects::FILES,
        paths::parent,
    ),
    FilePathToNative: Builtin::new(
        "file:path-to-native($path as xs:string) as xs:string",
        "The absolute path of something that exists, with links resolved.",
        Effects::FILES,
        paths::to_native,
    ),
    FilePathToUri: Builtin::new(
        "file:path-to-uri($path as xs:string) as xs:anyURI",
        "The `file:` URI of a path.",
        Effects::FILES,
        paths::to_uri,
    ),
    FileResolvePath: Builtin::new(
        "file:resolve-path($path as xs:string, $base as xs:string?) as xs:string",
        "The absolute path. A relative one starts at the query's folder, or at that of `$base`.",
        Effects::FILES,
        paths::resolve,
    )
    .optional(1),
    FileBaseDir: Builtin::new(
        "file:base-dir() as xs:string?",
        "The folder of the static base URI: that of the module that calls this.",
        Effects::NONE,
        paths::base_dir,
    ),
    FileCurrentDir: Builtin::new(
        "file:current-dir() as xs:string",
        "The folder at which relative paths start: that of the query.",
        Effects::FILES,
        paths::current_dir,
    ),
    FileTempDir: Builtin::new(
        "file:temp-dir() as xs:string",
        "The system's folder for temporary files.",
        Effects::NONE,
        |_| Ok(paths::text(&paths::temp_dir(), true).into()),
    ),
    FileListRoots: Builtin::new(
        "file:list-roots() as xs:string*",
        "The root of the file system that holds the query.",
        Effects::FILES,
        paths::roots,
    ),
    FileDirSeparator: Builtin::new(
        "file:dir-separator() as xs:string",
        "What separates the parts of a path on this system.",
        Effects::NONE,
        |_| Ok(MAIN_SEPARATOR_STR.into()),
    ),
    FileLineSeparator: Builtin::new(
        "file:line-separator() as xs:string",
        "What ends a line on this system.",
        Effects::NONE,
        |_| Ok(LINE_SEPARATOR.into()),
    ),
    FilePathSeparator: Builtin::new(
        "file:path-separator() as xs:string",
        "What separates the paths of a list on this system.",
        Effects::NONE,
        |_| Ok(if cfg!(windows) { ";" } else { ":" }.into()),
    ),
}
