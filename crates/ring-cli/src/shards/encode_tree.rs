//! `encode -R`.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use indicatif::BinaryBytes;
use ring_codec::Parameters;
use ring_file::files::{self, Folder, Kind, Stamp, Tree};
use ring_file::{Error, Shown};

use super::batch::Batch;
use super::omissions::Omissions;
use super::{Encode, risks, text};
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::overwrite;

impl Encode {
    pub(super) fn run_tree(&self, console: Console, code: Parameters) -> Result<Status, Failure> {
        let (start, root) = (Instant::now(), &self.file);
        // Shards may be written beside their files, and are then not files to protect.
        let real = |path: &PathBuf| fs::canonicalize(path).ok();
        let is_beside = self.output.iter().any(|output| real(output) == real(root));
        let is_own = |path: &Path| is_beside && files::is_shard_name(path);
        let mut tree = files::walk(root, &self.output);
        tree.retain(|(path, _)| !(is_own(path) && files::is_shard(&root.join(path))));
        let bytes = |(_, kind): &(PathBuf, Kind)| if let Kind::File(len) = kind { *len } else { 0 };
        let mut run = Run {
            batch: Batch::new(console, "encoding", &self.work, tree.iter().map(bytes)),
            source: Tree::new(root),
            outputs: self.output.iter().map(|output| Tree::new(output)).collect(),
            current: None,
            written: HashSet::new(),
            omissions: Omissions::default(),
            placed: None,
            is_exposed: false,
            total: 0,
        };
        run.mirror(Path::new(""))?;
        for (relative, kind) in tree {
            let path = root.join(&relative);
            let result = match kind {
                Kind::File(_) if is_own(&relative) => run.skip(&path, "it is named like a shard"),
                Kind::File(len) => run.encode(self, code, &relative, len),
                Kind::Folder => run.make_folder(&relative, &path),
                Kind::Unreadable(cause) => Err(Failure::at("read", &path)(cause)),
                Kind::Skipped => files::walk(&path, &[])
                    .iter()
                    .filter(|(file, kind)| {
                        !matches!(kind, Kind::Folder) && !files::is_shard_name(file)
                    })
                    .try_for_each(|(file, _)| run.skip(&path.join(file), "it is in the output")),
                Kind::Link => run.skip(&path, "it is a link"),
                _ => run.skip(&path, "it is not a regular file"),
            };
            result.unwrap_or_else(|failure| run.batch.fail(&path, &failure));
        }
        run.omissions.warnings().for_each(|warning| run.batch.warn(warning));
        let (status, summary) = run.batch.finish("file");
        run.placed.inspect(|placed| placed.warn(console, self.output.len() == 1));
        let pace = text::pace(run.total, start, self.work.backend());
        console.summary(format!("{summary}; {} {pace}", BinaryBytes(run.total)))?;
        Ok(status)
    }
}

struct Run<'a> {
    batch: Batch<'a>,
    source: Tree,
    outputs: Vec<Tree>,
    /// The folder of the last file, and where its shards went.
    current: Option<(PathBuf, Folder)>,
    /// The first shard of each set so far.
    written: HashSet<Stamp>,
    omissions: Omissions,
    placed: Option<risks::Placed>,
    is_exposed: bool,
    total: u64,
}

impl Run<'_> {
    fn skip(&mut self, path: &Path, reason: &str) -> Result<(), Failure> {
        self.batch.warn(format!("skipped {}: {reason}", Shown(path)));
        self.batch.count("skipped", Status::Done);
        Ok(())
    }

    /// The counterparts of a folder in the outputs.
    fn mirror(&mut self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let mode = self.source.mode(folder)?;
        self.outputs.iter_mut().map(|output| output.make(folder, mode)).collect()
    }

    fn make_folder(&mut self, folder: &Path, path: &Path) -> Result<(), Failure> {
        self.mirror(folder)?;
        self.omissions.folder(path, self.source.mode(folder)?, self.outputs[0].mode(folder)?);
        Ok(())
    }

    fn encode(
        &mut self,
        command: &Encode,
        code: Parameters,
        file: &Path,
        len: u64,
    ) -> Result<(), Failure> {
        let (parent, name) =
            (file.parent().unwrap_or(Path::new("")), file.file_name().unwrap_or_default());
        let current = match self.current.take().filter(|(folder, _)| folder == parent) {
            Some(current) => current,
            None => (parent.into(), Folder::in_trees(self.mirror(parent)?)?),
        };
        let (folder, input) = (&mut self.current.insert(current).1, self.source.open(file)?);
        let is_ours = |path: &PathBuf| Stamp::at(path).is_some_and(|it| self.written.contains(&it));
        if let Some(path) = folder.first_shard(name).filter(is_ours) {
            return Err(Error::SameName { path }.into());
        }
        let (access, source) = (input.access().clone(), input.metadata().clone());
        let encoded = self.batch.run(len, |options| {
            folder.encode(input, code, name, overwrite(command.force), options)
        })?;

        let (path, batch) = (command.file.join(file), &mut self.batch);
        encoded.replaced.iter().for_each(|older| batch.say(|| risks::older_set(older)));
        if !self.is_exposed && encoded.paths.iter().any(|path| access.is_exceeded_by(path)) {
            self.is_exposed = batch.say(|| risks::exposure(&access, &encoded.paths));
        }
        if encoded.is_name_cut {
            batch.warn(format!(
                "the name of {} is too long, and will be restored cut short",
                Shown(&path)
            ));
        }
        self.omissions.file(&path, &source, &encoded.paths[0]);
        self.written.extend(Stamp::at(&encoded.paths[0]));
        self.placed.get_or_insert_with(|| risks::Placed::new(&encoded));
        self.total += encoded.set.file_bytes();
        batch.count("encoded", Status::Done);
        Ok(())
    }
}
