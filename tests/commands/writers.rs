//! Files as other solvers write them, and as archivers pack them.

use crate::workspace::{Workspace, assert_near};

#[test]
fn each_file_gives_the_optimum_that_its_writer_meant() {
    each_file_gives_its_optimum("tests/writers");
}

#[test]
fn files_as_the_public_collections_write_them_give_their_optimum() {
    each_file_gives_its_optimum("tests/readers");
}

fn each_file_gives_its_optimum(folder: &str) {
    let workspace = Workspace::with(folder);
    for line in workspace.read("manifest.tsv").lines().skip(1) {
        let [file, status, objective, _] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let ended = workspace.run(&format!("solve {file} --json --out out --overwrite")).expect(0);
        assert_near(ended.json()["objective"].clone(), objective.parse().unwrap());
        if status == "warned" {
            ended.says(&["WARN", &format!("{file}, line ")]);
        }
        workspace.run(&format!("check {file} out")).expect(0);
    }
}

#[test]
fn a_damaged_archive_is_refused() {
    let workspace = Workspace::with("tests/writers");
    for file in ["packed_a.mps.bz2", "packed.lp.xz", "packed.lp.zst", "packed.zip"] {
        let (mut bytes, name) = (std::fs::read(workspace.path(file)).unwrap(), format!("bad_{file}"));
        let middle = bytes.len() * 2 / 5;
        workspace.write(&name, &bytes[..bytes.len() - 3]);
        workspace.run(&format!("solve {name}")).expect(1).says(&[&name]);
        bytes[middle] ^= 1;
        workspace.write(&name, bytes);
        workspace.run(&format!("solve {name}")).expect(1).says(&[&name]);
    }
    workspace.run("solve two.zip").expect(1).says(&["two.zip", "several files", "base.dec"]);
}
