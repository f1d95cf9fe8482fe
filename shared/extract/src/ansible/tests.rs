use crate::tests::{artifacts_in, check};

#[test]
fn requirements_in_every_form() {
    let both = "roles:
- corp.java
- {name: proxy, src: 'git@git.test:ops/haproxy.git', scm: git, version: 2.10}
- src: git+https://git.test/ops/sub/ntp.git,v1.2,time
- src: https://github.com/corp/sshd/archive/refs/tags/v3.tar.gz
- src: https://u:p@files.test/role.tar.gz
collections:
- {name: Corp.Cloud, version: '>=2,<3', source: 'https://hub.test/api'}
- https://git.test/ops/all.git#/corp/db/,devel
- {name: corp.dns, type: git, source: 'https://git.test/ops/dns'}
- src: '{{ base }}/x.git'
";
    check(
        &[("requirements.yml", both), ("roles/requirements.yaml", "- src: corp.base\n- include: more.yml")],
        "requirements.yml:2 named ansible:corp.java
         requirements.yml:3 git git.test/ops/haproxy @2.10
         requirements.yml:4 git git.test/ops/sub/ntp @v1.2
         requirements.yml:5 git github.com/corp/sshd @v3
         requirements.yml:6 outside https://files.test/role.tar.gz
         requirements.yml:8 named ansible:corp.cloud @>=2,<3
         requirements.yml:9 git git.test/ops/all//corp/db @devel
         requirements.yml:10 git git.test/ops/dns
         requirements.yml:11 unresolved: a variable decides its address
         roles/requirements.yaml:1 named ansible:corp.base",
    );
}

#[test]
fn a_no_break_space_after_a_key_is_reported_and_loses_nothing() {
    check(
        &[
            ("meta/main.yml", "galaxy_info:\n  description: note:\u{a0}prose\ndependencies: [corp.base]\n"),
            ("requirements.yml", "roles:\n- src:\u{a0}corp.java\n- name:\u{a0}corp.db\n"),
        ],
        "meta/main.yml:3 named ansible:corp.base
         requirements.yml:2 named ansible:corp.java
         requirements.yml:3 named ansible:corp.db
         error requirements.yml:2 a no-break space follows a key
         incomplete requirements.yml",
    );
}

#[test]
fn other_files_count_only_when_their_path_or_source_tells() {
    check(
        &[
            ("ansible/deps.yml", "collections: [corp.cloud]"),
            ("ansible/group_vars/all.yml", "roles: [storage.admin]"),
            ("ansible/site.yml", "- name: site.test\n  hosts: all\n  roles: [corp.java]"),
            ("conda/requirements.yml", "dependencies: [numpy, ruamel.yaml]"),
            ("execution-environment.yml", "dependencies:\n  galaxy:\n    collections: [corp.db]"),
            ("iam.yml", "roles:\n- storage.admin\n- [broken"),
            ("more.yml", "- src: git+https://git.test/a/b\n- src: https://cdn.test/logo.png"),
        ],
        "ansible/deps.yml:1 named ansible:corp.cloud
         execution-environment.yml:3 named ansible:corp.db
         more.yml:1 git git.test/a/b",
    );
}

#[test]
fn dependencies_of_roles_and_collections() {
    let meta = "dependencies:
- common
- {role: corp.java, vars: {version: 9}}
- role: corp.cloud.agent
- missing
collections: [ansible.builtin, corp.db]
";
    check(
        &[
            ("c/galaxy.yml", "namespace: corp\nname: c\ndependencies:\n  corp.db: '>=1.10'"),
            ("c/roles/a/meta/main.yml", "dependencies: [b]"),
            ("c/roles/b/tasks/main.yml", ""),
            ("roles/common/tasks/main.yml", ""),
            ("roles/web/meta/main.yml", meta),
        ],
        "c/galaxy.yml:4 named ansible:corp.db @>=1.10
         roles/web/meta/main.yml:2 local ./roles/common
         roles/web/meta/main.yml:3 named ansible:corp.java
         roles/web/meta/main.yml:4 named ansible:corp.cloud
         roles/web/meta/main.yml:5 unresolved: the repository has no such role, and it names no other source
         roles/web/meta/main.yml:6 named ansible:corp.db",
    );
}

#[test]
fn names_come_from_metadata_or_else_from_the_repository() {
    let files = [
        ("meta/main.yml", "galaxy_info: {author: upstream}"),
        ("c/galaxy.yml", "namespace: corp\nname: cloud"),
        ("c/roles/part/meta/main.yml", "galaxy_info: {}"),
        ("roles/db/meta/main.yml", "galaxy_info: {namespace: corp, role_name: db}"),
        ("roles/them.java/meta/main.yml", "galaxy_info: {namespace: them, role_name: java}"),
        ("stars/galaxy.yml", "name: Andromeda"),
    ];
    assert_eq!(
        artifacts_in("github.com/acme/ansible-role-ntp", &files),
        ["./ acme.ntp", "./c corp.cloud", "./roles/db corp.db", "./roles/them.java them.java private"]
    );
}
