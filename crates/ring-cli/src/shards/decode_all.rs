//! `decode --all`.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use ring_file::files::{self, Entry, Kind, Stamp, Tree};
use ring_file::{Error, Shown};

use super::batch::Batch;
use super::{Decode, source};
use crate::console::{self, Console};
use crate::failure::{Failure, Status};
use crate::process;

impl Decode {
    pub(super) fn run_all(&self, console: Console) -> Result<Status, Failure> {
        if process::is_standard_output(&self.output)
            || self.output.metadata().is_ok_and(|it| !it.is_dir())
        {
            return Err(Failure::usage("with --all, -o must name a directory"));
        }
        let (catalog, status) = self.source.catalog()?;
        let mut batch = Batch::new(
            console,
            "decoding",
            &self.work,
            catalog.entries.iter().map(source::file_bytes),
        );
        batch.worsen(status);
        self.make_folders(&catalog.entries, &mut batch);
        let mut claims: HashMap<PathBuf, (usize, usize)> = HashMap::new();
        for entry in &catalog.entries {
            let (all, whole) = claims.entry(entry.name.clone()).or_default();
            (*all, *whole) = (*all + 1, *whole + usize::from(has_enough_shards(entry)));
        }
        let (mut hurt, mut rivals) = (0, HashSet::new());
        let (mut tree, mut written) = (Tree::new(&self.output), HashSet::new());
        for entry in catalog.entries {
            if let Some(rival) = entry.rival_folder.as_ref().filter(|&it| rivals.insert(it.clone()))
            {
                let (name, rival) = (Shown(&entry.name), Shown(rival));
                batch.warn(format!(
                    "the folder of {name} is in doubt: some of its shards are in \"{rival}\""
                ));
            }
            // Nothing says which of two sets is the newer, so neither takes the other's name.
            let (all, whole) = claims[&entry.name];
            let has_rival = all > 1 && !(whole == 1 && has_enough_shards(&entry));
            let mut name = entry.name.clone();
            if let Some(set) = entry.summary.as_ref().filter(|_| has_rival) {
                name.as_mut_os_string().push(format!(".{:.8}", set.info.id()));
                batch.warn(format!(
                    "{all} sets are named {}, so this one is {}",
                    Shown(&entry.name),
                    Shown(&name)
                ));
                batch.worsen(Status::Usage);
            }
            let result = batch.run(source::file_bytes(&entry), |options| {
                let output = tree.path(&name)?;
                if Stamp::at(&output).is_some_and(|stamp| written.contains(&stamp)) {
                    return Err(Error::SameName { path: output }.into());
                }
                if output.metadata().is_ok_and(|it| !it.is_file()) {
                    return Err(Failure::usage(format!(
                        "{} is in the way, and is not a regular file",
                        Shown(&output)
                    )));
                }
                let hurt = self.write(&entry.open()?, &output, options)?;
                written.extend(Stamp::at(&output));
                Ok(hurt)
            });
            match result {
                Ok(shards) => {
                    hurt += usize::from(!shards.is_empty());
                    batch.count("decoded", Status::Done);
                }
                Err(failure) => batch.fail(&name, &failure),
            }
        }
        let (status, summary) = batch.finish("file");
        console.summary(summary)?;
        if hurt > 0 && !console.quiet {
            let sets = console::count(hurt, "set");
            console::complain(
                "note",
                format!(
                    "shards of {sets} are missing or damaged; `ringcodec repair --all` restores them"
                ),
            );
        }
        Ok(status)
    }

    /// Makes the folders of the tree, empty ones too, each as private as the shards' own.
    fn make_folders(&self, entries: &[Entry], batch: &mut Batch<'_>) {
        let mut used = HashSet::new();
        entries.iter().for_each(|entry| add_with_ancestors(&mut used, parent(&entry.name)));
        // If a root has a folder for each disk, its own folders are not the tree's.
        let mirrored = |root: &Path| {
            let is_there = |entry: &&Entry| {
                let home = root.join(parent(&entry.name));
                entry.summary.iter().flat_map(|set| &set.shards).any(|(_, it)| parent(it) == home)
            };
            entries.iter().filter(is_there).count()
        };
        let roots = self.source.paths.iter().filter(|root| self.source.recursive && root.is_dir());
        let mut roots: Vec<_> = roots.map(|root| (mirrored(root), root)).collect();
        // Where the disks spell an empty folder differently, the most faithful one decides.
        roots.sort_by_key(|&(mirrored, _)| std::cmp::Reverse(mirrored));
        let (mut output, mut failed) = (Tree::new(&self.output), HashSet::new());
        let mut spelled: HashSet<PathBuf> = HashSet::new();
        for (mirrored, root) in roots {
            let tree = files::walk(root, std::slice::from_ref(&self.output));
            let parents: HashSet<&Path> = tree.iter().map(|(path, _)| parent(path)).collect();
            let folders = tree.iter().filter(|(_, kind)| matches!(kind, Kind::Folder));
            let folders = folders.map(|(path, _)| path.as_path());
            let empty = folders.clone().filter(|path| mirrored > 0 && !parents.contains(path));
            let empty: Vec<_> = empty.map(|path| (files::spelling_key(path), path)).collect();
            let mut wanted = HashSet::new();
            for (_, folder) in empty.iter().filter(|(key, _)| !spelled.contains(key)) {
                add_with_ancestors(&mut wanted, folder);
            }
            spelled.extend(empty.into_iter().map(|(key, _)| key));
            let mut source = Tree::new(root);
            for folder in folders.filter(|path| used.contains(path) || wanted.contains(path)) {
                if let Err(error) = source.mode(folder).and_then(|mode| output.make(folder, mode))
                    && failed.insert(folder.to_owned())
                {
                    batch.fail(folder, &error.into());
                }
            }
        }
    }
}

fn parent(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

fn add_with_ancestors<'a>(folders: &mut HashSet<&'a Path>, folder: &'a Path) {
    _ = folder.ancestors().find(|ancestor| !folders.insert(ancestor));
}

fn has_enough_shards(entry: &Entry) -> bool {
    entry.summary.as_ref().is_some_and(|set| set.has_enough_shards())
}
