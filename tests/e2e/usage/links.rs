//! Every link between the project's pages leads to a file, and to a heading if it names one.

use std::fs;
use std::path::{Path, PathBuf};

fn pages_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = paths.flat_map(|path| if path.is_dir() { pages_in(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

/// A page without its blocks of code.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// As GitHub makes them from the headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let text = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        text.replace(|c: char| !c.is_alphanumeric() && c != '-' && c != '_', "")
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

/// The file and the anchor of each link that stays within the project.
fn links(page: &Path) -> Vec<(PathBuf, String)> {
    let resolve = |target: &str| {
        let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
        let file = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
        (file.canonicalize().unwrap_or(file), anchor.to_owned())
    };
    let text = prose(page);
    let targets = text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
    targets.filter(|target| !target.contains("://")).map(resolve).collect()
}

#[test]
fn every_link_works_and_the_readme_lists_every_page() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).canonicalize().unwrap();
    let (readme, manual) = (root.join("README.md"), pages_in(&root.join("docs")));
    let mut faults = Vec::new();
    for page in manual.iter().chain([&readme, &root.join("CONTRIBUTING.md")]) {
        for (file, anchor) in links(page) {
            if !file.exists() || !(anchor.is_empty() || anchors(&file).contains(&anchor)) {
                faults.push(format!("{} links to {}#{anchor}", page.display(), file.display()));
            }
        }
    }
    let listed = links(&readme);
    for page in manual.iter().filter(|page| listed.iter().all(|(file, _)| file != *page)) {
        faults.push(format!("the README does not list {}", page.display()));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
