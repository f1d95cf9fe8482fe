//! The files that frameworks load by their names alone.

use usedby_model::path;

use super::modules::{Script, without_extension};
use crate::FileId;
use crate::link::roles::folders;

/// A framework's package or the stem of its settings' file, and the starts of the paths that it loads, with or
/// without `src/` before them.
const SCRIPT_FRAMEWORKS: &[(&str, &str)] = &[
    ("next next.config", "pages/ middleware. proxy. instrumentation mdx-components."),
    (
        "nuxt nuxt.config",
        "app. error. app/ components/ composables/ layouts/ middleware/ modules/ pages/ plugins/ \
        server/ shared/ store/ stores/ utils/",
    ),
    ("@sveltejs/kit svelte.config", "routes/ params/ hooks. service-worker instrumentation"),
    ("astro astro.config", "pages/ middleware actions/ content/config. content.config."),
    ("@remix-run/dev @react-router/dev remix.config", "app/routes app/root. app/entry."),
    ("@tanstack/react-start @solidjs/start @builder.io/qwik-city", "routes/ router. app. root. entry start."),
    ("@docusaurus/core docusaurus.config", "pages/ theme/"),
    ("gatsby gatsby-config", "gatsby- pages/ api/ html. @"),
    ("expo-router", "app/"),
    ("expo", "App."),
    ("ember-cli", "app/ addon/ config/ ember-cli-build."),
    ("@hotwired/stimulus stimulus", "app/javascript/ assets/controllers/"),
    ("@quasar/app-vite @quasar/app-webpack quasar.config", "App. boot/ router/index. stores/index. src-"),
    ("umi @umijs/max", "pages/ layouts/ models/ locales/ app. access. global. loading. mock/ config/"),
    ("vike", "pages/ renderer/"),
    ("vite-plugin-pages unplugin-vue-router", "pages/ layouts/"),
    ("nitropack nitro.config", "routes/ api/ middleware/ plugins/ utils/ server/"),
    ("wxt", "entrypoints/ components/ composables/ hooks/ utils/"),
    ("plasmo", "popup options newtab sidepanel devtools background content tabs/"),
    ("@strapi/strapi strapi", "api/ admin/ config/ extensions/ middlewares/ policies/"),
    ("sails", "api/ config/ tasks/"),
    ("egg", "app/ app. agent. config/"),
    ("@adonisjs/core", "start/ config/ commands/ providers/ database/"),
    ("@medusajs/medusa", "api/ admin/ jobs/ links/ modules/ subscribers/ workflows/"),
    ("@oclif/core", "commands/ hooks/"),
    ("meteor-node-stubs", "client/ server/ lib/"),
    ("react-scripts", "setupTests. setupProxy. service-worker."),
    ("vercel @vercel/node vercel.json", "api/ middleware."),
    ("@netlify/functions netlify.toml", "netlify/ functions/"),
    ("wrangler wrangler.toml", "functions/"),
];
/// The files of Next's app router.
const ROUTE_FILES: &str = "page layout route loading error global-error not-found template default forbidden \
    unauthorized sitemap robots manifest icon apple-icon opengraph-image twitter-image";

pub fn is_found_by_name(script: &Script, file: FileId) -> bool {
    let path = script.layout.path(file);
    let is_route = ROUTE_FILES.split(' ').any(|route| route == without_extension(path::file_name(path)));
    is_route && folders(path).any(|folder| folder == "app") || is_loaded_by_framework(script, file)
}

fn is_loaded_by_framework(script: &Script, file: FileId) -> bool {
    let layout = script.layout;
    let package = layout.manifest_above(file, "package.json");
    let folder = package.map_or("", |(folder, _)| folder);
    let inside = path::strip_folder(layout.path(file), folder).unwrap_or_default();
    let is_used = |sign: &str| {
        package.is_some_and(|(_, manifest)| manifest.dependencies.iter().any(|it| it == sign))
            || (sign.contains('.') || sign.ends_with("config"))
                && script.at(&path::join(folder, sign)).is_some()
    };
    let inside = inside.strip_prefix("src/").unwrap_or(inside);
    SCRIPT_FRAMEWORKS.iter().any(|(signs, starts)| {
        starts.split(' ').any(|start| inside.starts_with(start)) && signs.split(' ').any(is_used)
    })
}
