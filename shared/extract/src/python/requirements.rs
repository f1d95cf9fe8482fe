//! One requirement (PEP 508, with pip's additions), and files of them.

use usedby_model::path;

use super::KIND;
use crate::facts::Problems;
use crate::input::text::numbered_lines;
use crate::packages::Dependency;

pub fn is_file(file: &str) -> bool {
    let name = path::file_name(file);
    let Some((stem, "txt" | "in" | "pip")) = name.rsplit_once('.') else { return false };
    let says_so = |name: &str| {
        let name = name.to_lowercase();
        let has_word = || name.split(['-', '_', '.']).any(|word| matches!(word, "reqs" | "requirement"));
        name.contains('q') && (name.contains("requirements") || has_word())
    };
    let others = ["constraints", "readme", "license", "cmakelists", "manifest", "bindep", "apt", "system"];
    let is_other = || stem.to_lowercase().split(['-', '_', '.']).any(|word| others.contains(&word));
    (says_so(stem) || path::parent(file).rsplit('/').take(2).any(says_so)) && !is_other()
}

pub fn file(text: &str, problems: &mut Problems) -> Vec<Dependency> {
    let (mut found, mut faults) = (Vec::new(), Vec::new());
    let mut lines = numbered_lines(text).map(|(number, line)| (number, without_comment(line)));
    while let Some((number, first)) = lines.next() {
        let mut line = first.to_owned();
        while line.ends_with('\\') {
            line.pop();
            line.push_str(lines.next().map_or("", |(_, next)| next));
        }
        let line = line.trim();
        let is_option = line.starts_with('-') && editable(line).is_none();
        if line.is_empty() || is_option || line.starts_with(['{', '$']) {
            continue;
        }
        match read(number, line) {
            Some(dependency) => found.push(dependency),
            None => faults.push(number),
        }
    }
    let mut fault = Problems::default();
    faults.first().into_iter().for_each(|line| refuse(*line, &mut fault));
    // Documents are called requirements too.
    if faults.len() > 2 && faults.len() > found.len() {
        problems.suspect(&fault);
        return Vec::new();
    }
    problems.include(&fault);
    found
}

/// The files that it takes in with `-r`. Constraints, which `-c` names, install nothing.
pub fn includes(text: &str) -> Vec<String> {
    let files = text.lines().map(|line| without_comment(line).trim()).filter_map(|line| {
        let file = line.strip_prefix("--requirement").or_else(|| line.strip_prefix("-r"))?;
        Some(file.trim_start_matches([' ', '\t', '=']).trim_matches(['"', '\'']))
    });
    files.filter(|file| !file.contains([':', '$'])).map(str::to_owned).collect()
}

fn refuse(line: u32, problems: &mut Problems) {
    problems.error(line, "this is not a requirement", "write it as `name==1.2.3`");
}

/// As [`read`], where nothing but a requirement may stand.
pub fn expect(line: u32, text: &str, problems: &mut Problems) -> Option<Dependency> {
    let found = read(line, text);
    if found.is_none() && !text.contains(['{', '$']) {
        refuse(line, problems);
    }
    found
}

pub fn without_comment(line: &str) -> &str {
    let mut marks = line.match_indices('#').map(|(at, _)| at);
    let start = marks.find(|&at| at == 0 || line[..at].ends_with(char::is_whitespace));
    line[..start.unwrap_or(line.len())].trim_end()
}

fn editable(line: &str) -> Option<&str> {
    Some(
        line.strip_prefix("--editable")
            .or_else(|| line.strip_prefix("-e"))?
            .trim_start_matches([' ', '\t', '=']),
    )
}

pub fn read(line: u32, text: &str) -> Option<Dependency> {
    let text = text.trim();
    let text = editable(text).unwrap_or(text);
    let name_end =
        text.find(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c)).unwrap_or(text.len());
    let (name, rest) = text.split_at(name_end);
    if text.starts_with('.')
        || rest.starts_with(['+', ':', '/'])
        || name.ends_with(".whl")
        || text.starts_with("git@")
    {
        return Some(located(line, "", text));
    }
    if !name.starts_with(|c: char| c.is_ascii_alphanumeric()) {
        return None;
    }
    let rest = rest.trim_start();
    let (extras, rest) = rest.strip_prefix('[').map_or(Some(("", rest)), |rest| rest.split_once(']'))?;
    let (extras, rest) = (super::normalised(extras), rest.trim_start());
    if let Some(url) = rest.strip_prefix('@') {
        // No ref ends with a dot, and `.` and `..` are folders.
        let is_cut = url.contains("git+") && url.ends_with(['.', '@']);
        return (!is_cut).then(|| located(line, name, url).asking_for(extras.split(',')));
    }
    let range = rest.split(';').next()?.split("--").next()?.trim().trim_matches(['(', ')']).trim();
    let is_range = range.is_empty() || range.trim_end_matches(',').split(',').all(is_specifier);
    is_range.then(|| Dependency::named(line, KIND, name).at(Some(range)).asking_for(extras.split(',')))
}

/// Looser than PEP 440 about the version, since pip long took such as `2011k`.
fn is_specifier(text: &str) -> bool {
    let operators = ["===", "==", "~=", "!=", "<=", ">=", "<", ">"];
    let version = operators.iter().find_map(|operator| text.trim().strip_prefix(operator));
    version.map(str::trim).is_some_and(|version| {
        !version.is_empty() && !version.ends_with('.') && !version.contains(['<', '>', '=', '~'])
    })
}

/// A requirement that is given by URL or path.
pub fn located(line: u32, name: &str, text: &str) -> Dependency {
    let text = text.split_whitespace().next().unwrap_or_default().trim_end_matches(';');
    let (url, fragment) = text.split_once('#').unwrap_or((text, ""));
    let parameter = |key: &str| fragment.split('&').find_map(|pair| pair.strip_prefix(key));
    let egg = parameter("egg=").and_then(|egg| egg.split(['[', '=', '<', '>']).next());
    let wheel = path::file_name(url).strip_suffix(".whl").and_then(|file| file.split('-').next());
    let dependency = Dependency::named(line, KIND, egg.or(wheel).filter(|_| name.is_empty()).unwrap_or(name));
    let extras = text.split(['[', ']']).nth(1).map(super::normalised).unwrap_or_default();
    let dependency = dependency.asking_for(extras.split(','));
    if url.starts_with("git+") || url.starts_with("git://") || url.starts_with("git@") {
        let url = url.strip_prefix("git+").filter(|rest| !rest.contains("://")).unwrap_or(url);
        // The `@` before the path ends a user's name.
        let host = url.find("://").map_or(0, |at| at + 3);
        let path = url[host..].find('/').map_or(url.len(), |at| host + at);
        let (url, git_ref) =
            url[path..].find('@').map_or((url, None), |at| (&url[..path + at], url.get(path + at + 1..)));
        return dependency.in_git(url, parameter("subdirectory=").unwrap_or_default()).at(git_ref);
    }
    let roots = ["file:///${PROJECT_ROOT}/", "{root:uri}/", "file://", "file:"];
    match roots.iter().find_map(|root| url.strip_prefix(root)) {
        None if url.contains("://") => {
            dependency.downloaded(url, parameter("subdirectory=").unwrap_or_default())
        }
        folder => dependency.in_folder(folder.unwrap_or(url).split('[').next().unwrap_or_default()),
    }
}
