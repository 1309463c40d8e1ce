//! What has been released, one commit at a time: a program that uses every public item, and that commit's sample files.
//! `answers.jsonl` holds commands and the JSON that the commit itself printed for them; `tests/cli` compares those.
//!
//! A new release adds a module and a folder. Nothing here is ever edited.

mod b0cbb54;
mod commit_14b3ada;
