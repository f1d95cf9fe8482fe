//! What the repositories of a generated org hold.

use fastrand::Rng;

use super::{MAJORS, MINORS, Role};

const TEAMS: usize = 60;
const OUTSIDE_PACKAGES: usize = 5000;
const OUTSIDE_ACTIONS: usize = 200;

/// Go spells a major above 1 in the module's path, so its releases stay on v1.
pub fn release(role: Role, nth: usize) -> String {
    match role {
        Role::Library => format!("v1.{nth}.0"),
        _ => format!("v{}.{}.0", 1 + nth / MINORS, nth % MINORS),
    }
}

/// Paths and texts.
pub fn of(role: Role, rank: usize, size: usize, seed: u64) -> Vec<(String, String)> {
    let rng = Rng::with_seed(Rng::with_seed(seed).u64(..) ^ ((role as u64) << 32 | rank as u64));
    let mut author = Author { rng, role, rank, size };
    let owners = format!("* @acme/team-{}\n", author.popular(TEAMS));
    let mut files =
        vec![("CODEOWNERS".to_owned(), owners), (".github/workflows/ci.yml".into(), author.workflow("push"))];
    match role {
        Role::Module => files.push(("main.tf".into(), author.terraform(2))),
        Role::Library => files.push(("go.mod".into(), author.go_mod(2, 12))),
        Role::Workflows => {
            files.push((".github/workflows/build.yml".into(), author.workflow("workflow_call")))
        }
        Role::Service => files.extend(author.service()),
    }
    files
}

struct Author {
    rng: Rng,
    role: Role,
    rank: usize,
    size: usize,
}

impl Author {
    fn popular(&mut self, count: usize) -> usize {
        super::popular(&mut self.rng, count)
    }

    /// Up to `count` different ranks.
    fn several(&mut self, count: usize, among: usize) -> Vec<usize> {
        let ranks = (0..count).filter(|_| among > 0).map(|_| self.popular(among));
        Vec::from_iter(std::collections::BTreeSet::from_iter(ranks))
    }

    /// Providers build on those that are more popular than they are.
    fn providers(&mut self, role: Role, count: usize) -> Vec<usize> {
        self.several(count, if role == self.role { self.rank } else { role.count(self.size) })
    }

    /// Mostly a recent one.
    fn release(&mut self, role: Role) -> String {
        release(role, MAJORS * MINORS - 1 - self.popular(MAJORS * MINORS))
    }

    fn service(&mut self) -> Vec<(String, String)> {
        // Pareto's law: the median repository is one part, and the largest are a hundred.
        let parts = (self.rng.f64().max(1e-4).powf(-0.55) as usize).min(100);
        let mut files = Vec::new();
        for part in 0..parts {
            let image = format!(
                "FROM golang:1.{} AS build\nFROM alpine:3.{}\n",
                26 - self.popular(6),
                22 - self.popular(6)
            );
            files.push((format!("part{part}/Dockerfile"), image));
            files.push((format!("part{part}/infra/main.tf"), self.terraform(5)));
            files.push(match self.rng.bool() {
                true => (format!("part{part}/go.mod"), self.go_mod(4, 55)),
                false => (format!("part{part}/package.json"), self.package_json(55)),
            });
        }
        files
    }

    fn terraform(&mut self, calls: usize) -> String {
        let mut text = "terraform {\n  required_providers {\n    aws = { source = \"hashicorp/aws\", version = \"~> 5.0\" }\n  }\n}\n\
                        variable \"name\" {\n  type = string\n}\noutput \"id\" {\n  value = var.name\n}\n"
            .to_owned();
        for rank in self.providers(Role::Module, calls) {
            let (path, release) = (Role::Module.path(rank), self.release(Role::Module));
            let source = match self.rng.u8(..10) {
                0 => format!("\"git::https://github.com/{path}.git?ref=main\""),
                1..=2 => {
                    format!("\"acme/part{rank}/aws\"\n  version = \"~> {}\"", &release[1..release.len() - 2])
                }
                3..=6 => format!("\"acme/part{rank}/aws\"\n  version = \"{}\"", &release[1..]),
                _ => format!("\"git::https://github.com/{path}.git?ref={release}\""),
            };
            text +=
                &format!("module \"part{rank}\" {{\n  source = {source}\n  name = \"{}\"\n}}\n", self.rank);
        }
        text
    }

    fn go_mod(&mut self, libraries: usize, outside: usize) -> String {
        let mut text = format!("module github.com/{}\n\ngo 1.24\n\nrequire (\n", self.role.path(self.rank));
        for rank in self.providers(Role::Library, libraries) {
            text += &format!("\tgithub.com/{} {}\n", Role::Library.path(rank), self.release(Role::Library));
        }
        for rank in self.several(outside, OUTSIDE_PACKAGES) {
            text +=
                &format!("\tgithub.com/maker{}/package{rank} {}\n", rank % 300, self.release(Role::Library));
        }
        text + ")\n"
    }

    fn package_json(&mut self, outside: usize) -> String {
        let ranks = self.several(outside, OUTSIDE_PACKAGES).into_iter();
        let entries = Vec::from_iter(
            ranks.map(|rank| format!("    \"package{rank}\": \"^{}.0.0\"", 9 - self.popular(9))),
        );
        format!("{{\n  \"private\": true,\n  \"dependencies\": {{\n{}\n  }}\n}}\n", entries.join(",\n"))
    }

    fn workflow(&mut self, trigger: &str) -> String {
        let mut text = format!("on: {trigger}\njobs:\n  test:\n    runs-on: ubuntu-latest\n    steps:\n");
        for rank in self.several(6, OUTSIDE_ACTIONS) {
            text += &format!("      - uses: maker{rank}/action@v{}\n", 5 - self.popular(5));
        }
        for rank in self.providers(Role::Workflows, 1) {
            let version = if self.rng.bool() { "main".to_owned() } else { self.release(Role::Workflows) };
            let path = Role::Workflows.path(rank);
            text += &format!("  build:\n    uses: {path}/.github/workflows/build.yml@{version}\n");
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_seed_always_gives_the_same_files_and_another_gives_others() {
        assert_eq!(of(Role::Service, 7, 1000, 1), of(Role::Service, 7, 1000, 1));
        assert_ne!(of(Role::Service, 7, 1000, 1), of(Role::Service, 7, 1000, 2));
    }
}
