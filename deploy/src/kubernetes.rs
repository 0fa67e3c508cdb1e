//! Kubernetes manifests: for each party a Job, its Secrets and a volume, and a Service for the centre and each branch.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use counterplan_model::formats::output::{OutputFolder, of_text};
use counterplan_model::formats::unpacked_name;
use counterplan_model::wording::list;
use counterplan_model::{InputError, Result};
use flate2::Compression;
use flate2::read::GzEncoder;
use serde_json::{Map, Value, json};

use crate::parties::{Deployment, GRACE_SECONDS, PORT, Party, Places, RESTARTS, USER, quoted, yaml};

const PLACES: Places = Places { model: "/in", keys: "/tls", out: "/out" };
const PREFIX: &str = "counterplan-";
/// Kubernetes takes 1 MiB in a Secret.
const SECRET_BYTES: usize = 1_000_000;
/// A volume has so many times the size of the party's files, for its state, and at least a gibibyte.
const VOLUME_FACTOR: u64 = 20;
/// Likewise for the memory that it asks for, on top of so many mebibytes. The second factor is for compressed files.
const MEMORY_FACTORS: (u64, u64) = (30, 200);
const LEAST_MEBIBYTES: u64 = 128;
/// With `--supervised` these say that another try would end the same way.
const FINAL_CODES: [u8; 2] = [1, 2];

/// A party's files by their names, compressed where its reader allows it.
type Packed = Vec<(String, Vec<u8>)>;

/// Returns what the user does next.
pub fn write(deployment: &Deployment, folder: &OutputFolder) -> Result<String> {
    let mut oversized = Vec::new();
    for party in &deployment.parties {
        let packed = pack(party)?;
        if packed.is_none() {
            oversized.push(name(party, "-model"));
        }
        let documents: Vec<String> = objects(deployment, party, packed).iter().map(yaml).collect();
        folder.write_private(format!("{}.yaml", party.name), of_text(&documents.join("---\n")))?;
    }
    let create = format!("kubectl create -f {}", quoted(&folder.path().to_string_lossy()));
    if oversized.is_empty() {
        return Ok(create);
    }
    let claims = list(oversized);
    Ok(format!("put the files that are too large for a Secret on volume claims called {claims}; then {create}"))
}

/// `None` if they do not fit a Secret.
fn pack(party: &Party) -> Result<Option<Packed>> {
    let (mut packed, mut room) = (Packed::new(), SECRET_BYTES);
    for (path, name) in party.files.iter().zip(party.file_names()) {
        let as_it_is = party.listens() || unpacked_name(&name) != name;
        let read = || {
            let (file, mut bytes) = (File::open(path)?, Vec::new());
            let input: Box<dyn Read> =
                if as_it_is { Box::new(file) } else { Box::new(GzEncoder::new(file, Compression::default())) };
            input.take(room as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
        };
        let bytes = read().map_err(InputError::unreadable(path))?;
        let Some(left) = room.checked_sub(bytes.len()) else { return Ok(None) };
        room = left;
        packed.push((if as_it_is { name } else { name + ".gz" }, bytes));
    }
    Ok(Some(packed))
}

fn name(party: &Party, suffix: &str) -> String {
    format!("{PREFIX}{}{suffix}", party.name)
}

fn labels(party: &Party) -> Value {
    json!({ "app.kubernetes.io/name": "counterplan", "app.kubernetes.io/component": party.name })
}

fn object(party: &Party, (version, kind): (&str, &str), suffix: &str, (key, content): (&str, Value)) -> Value {
    json!({ "apiVersion": version, "kind": kind, "metadata": { "name": name(party, suffix), "labels": labels(party) }, key: content })
}

fn objects(deployment: &Deployment, party: &Party, packed: Option<Packed>) -> Vec<Value> {
    let secret = |suffix, files: Vec<(String, &[u8])>| {
        let data: Map<_, _> =
            files.into_iter().map(|(key, bytes)| (key, BASE64_STANDARD.encode(bytes).into())).collect();
        object(party, ("v1", "Secret"), suffix, ("data", data.into()))
    };
    let keys = party.credentials.files().map(|(name, text)| (name.to_owned(), text.as_bytes()));
    let mut objects = vec![
        secret("-tls", keys.collect()),
        object(party, ("v1", "PersistentVolumeClaim"), "-out", ("spec", claim(party))),
    ];
    // A Secret's keys cannot hold every file's name.
    let key = |number: usize| format!("file-{}", number + 1);
    let mut model = json!({ "name": "model" });
    let mut names = Vec::from_iter(party.file_names());
    if let Some(packed) = &packed {
        let files = || packed.iter().enumerate().map(|(number, (path, bytes))| (key(number), path, &bytes[..]));
        objects.push(secret("-model", files().map(|(key, _, bytes)| (key, bytes)).collect()));
        let items = Value::from_iter(files().map(|(key, path, _)| json!({ "key": key, "path": path })));
        model["secret"] = json!({ "secretName": name(party, "-model"), "items": items });
        names = packed.iter().map(|(path, _)| path.clone()).collect();
    } else {
        model["persistentVolumeClaim"] = json!({ "claimName": name(party, "-model") });
    }
    let arguments = deployment.container_arguments(party, names.into_iter(), &PLACES, PREFIX);
    let mut pod = pod(party, &deployment.image, arguments, model);
    let (mut metadata, mut ports) = (json!({ "labels": labels(party) }), vec![("grpc", PORT)]);
    if let Some(metrics) = deployment.metrics_of(party) {
        metadata["annotations"] =
            json!({ "prometheus.io/scrape": "true", "prometheus.io/port": metrics.port().to_string() });
        ports.push(("metrics", metrics.port()));
    }
    if party.listens() {
        let listed = |key: &str| Value::from_iter(ports.iter().map(|(name, port)| json!({ "name": name, key: port })));
        let container = &mut pod["containers"][0];
        container["ports"] = listed("containerPort");
        // The kubelet has no certificate, so it can only try the port.
        let probe = |seconds: u32, tries: u32| json!({ "tcpSocket": { "port": "grpc" }, "periodSeconds": seconds, "failureThreshold": tries });
        (container["startupProbe"], container["readinessProbe"]) = (probe(2, 300), probe(5, 3));
        container["livenessProbe"] = probe(20, 6);
        let spec = json!({ "selector": labels(party), "ipFamilyPolicy": "PreferDualStack", "ports": listed("port") });
        objects.push(object(party, ("v1", "Service"), "", ("spec", spec)));
    }
    let rules = json!([
        { "action": "Ignore", "onPodConditions": [{ "type": "DisruptionTarget", "status": "True" }] },
        { "action": "FailJob", "onExitCodes": { "operator": "In", "values": FINAL_CODES } },
    ]);
    let template = json!({ "metadata": metadata, "spec": pod });
    let spec = json!({ "backoffLimit": RESTARTS, "podFailurePolicy": { "rules": rules }, "template": template });
    objects.push(object(party, ("batch/v1", "Job"), "", ("spec", spec)));
    objects
}

fn size(file: &Path) -> u64 {
    file.metadata().map_or(0, |file| file.len())
}

fn memory(party: &Party) -> String {
    let factor = |name: String| if unpacked_name(&name) == name { MEMORY_FACTORS.0 } else { MEMORY_FACTORS.1 };
    let bytes: u64 = party.files.iter().zip(party.file_names()).map(|(file, name)| size(file) * factor(name)).sum();
    format!("{}Mi", LEAST_MEBIBYTES + (bytes >> 20))
}

fn claim(party: &Party) -> Value {
    let bytes: u64 = party.files.iter().map(|file| size(file)).sum();
    let storage = format!("{}Gi", 1 + ((VOLUME_FACTOR * bytes) >> 30));
    json!({ "accessModes": ["ReadWriteOnce"], "resources": { "requests": { "storage": storage } } })
}

fn pod(party: &Party, image: &str, arguments: Vec<String>, model: Value) -> Value {
    json!({
        // A failure policy needs this. The Job starts the next Pod.
        "restartPolicy": "Never",
        "terminationGracePeriodSeconds": GRACE_SECONDS,
        "automountServiceAccountToken": false,
        // Its variables would start with COUNTERPLAN_, like the options'.
        "enableServiceLinks": false,
        "securityContext": {
            "runAsNonRoot": true, "runAsUser": USER, "runAsGroup": USER, "fsGroup": USER,
            "seccompProfile": { "type": "RuntimeDefault" },
        },
        "containers": [{
            "name": "counterplan",
            "image": image,
            "args": arguments,
            "resources": { "requests": { "cpu": "250m", "memory": memory(party) } },
            "securityContext": { "readOnlyRootFilesystem": true, "allowPrivilegeEscalation": false, "capabilities": { "drop": ["ALL"] } },
            "volumeMounts": [
                { "name": "model", "mountPath": PLACES.model, "readOnly": true },
                { "name": "tls", "mountPath": PLACES.keys, "readOnly": true },
                { "name": "out", "mountPath": PLACES.out },
            ],
        }],
        "volumes": [
            model,
            { "name": "tls", "secret": { "secretName": name(party, "-tls"), "defaultMode": 0o440 } },
            { "name": "out", "persistentVolumeClaim": { "claimName": name(party, "-out") } },
        ],
    })
}
