//! What types get from their bases, and bases from their subtypes.

use usedby_extract::contract::digest;
use usedby_model::contract::package::{ExportId, ExportSort, PackageContract, Signature};

/// The ability of a sealed type.
pub const CLOSED: &str = "being matched without a default";

/// In Python and JavaScript, a class without a constructor has that of its base.
pub fn inherit_constructors(contract: &mut PackageContract) {
    let inherited = |id: ExportId| {
        let lineage = Vec::from_iter(contract.lineage(id).into_iter().map(|it| contract.get(it)));
        let is_lenient = lineage.iter().any(|it| it.sort == ExportSort::Foreign);
        match lineage.iter().find(|it| !it.signatures.is_empty()) {
            Some(base) => base.signatures.clone(),
            None if lineage[0].sort == ExportSort::Type => {
                vec![Signature { is_lenient, ..Signature::default() }]
            }
            None => Vec::new(),
        }
    };
    let all = Vec::from_iter((0..contract.exports.len()).map(inherited));
    contract.exports.iter_mut().zip(all).for_each(|(export, signatures)| export.signatures = signatures);
}

/// On the JVM and in C#, a method does not hide its bases' overloads.
pub fn inherit_overloads(contract: &mut PackageContract) {
    let mut inherited = Vec::new();
    for (id, owner) in contract.exports.iter().enumerate() {
        for base in contract.lineage(id).into_iter().skip(1).map(|it| contract.get(it)) {
            let shared = owner.members.iter().filter_map(|(name, own)| Some((own, base.members.get(name)?)));
            let methods = shared.map(|(own, other)| (own.export, contract.get(other.export)));
            let methods = methods.filter(|(_, it)| it.sort == ExportSort::Function);
            inherited
                .extend(methods.flat_map(|(id, it)| it.signatures.iter().map(move |it| (id, it.clone()))));
        }
    }
    for (id, signature) in inherited {
        let own = &mut contract.exports[id].signatures;
        if own.iter().all(|it| !it.takes_types_of(&signature)) {
            own.push(signature);
            own.sort();
        }
    }
}

/// Whoever matches a sealed type must cover each subtype.
pub fn count_subtypes(contract: &mut PackageContract) {
    let members = contract.exports.iter().flat_map(|it| &it.members);
    let links =
        members.flat_map(|(name, it)| contract.get(it.export).bases.values().map(move |base| (*base, name)));
    let links = links.filter(|(base, _)| contract.get(*base).abilities.contains(CLOSED));
    for (base, name) in std::collections::BTreeSet::from_iter(links.map(|(base, name)| (base, name.clone())))
    {
        contract.exports[base].head = digest(&(&contract.exports[base].head, name));
    }
}
