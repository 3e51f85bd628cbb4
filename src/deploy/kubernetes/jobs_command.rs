//! The commands with which an elastic coordinator makes, lists and deletes its workers' Jobs. They are not for users.

use std::io;

use clap::Subcommand;
use hyper::Method;
use serde_json::{Value, json};

use super::api::{Outcome, on_jobs, variable};
use super::elastic::JOB_VARIABLE;
use crate::failure::Failure;

const INSTANCE: &str = "app.kubernetes.io/instance";
const PAGE: usize = 200;

#[derive(Subcommand)]
pub enum JobsCommand {
    Start,
    List,
    Stop,
}

pub async fn jobs(command: JobsCommand) -> Result<(), Failure> {
    Ok(run(command).await.map_err(io::Error::other)?)
}

async fn run(command: JobsCommand) -> Outcome<()> {
    let (mut job, request): (Value, _) =
        (serde_json::from_str(&variable(JOB_VARIABLE)?)?, variable("GASS_REQUEST")?);
    let name = format!("{}-{request}", text(&job["metadata"]["name"]));
    match command {
        JobsCommand::Start => {
            // It goes when the coordinator's Job is deleted.
            let (owner, uid) = (variable("GASS_JOB")?, variable("GASS_LAUNCH")?);
            let metadata = job
                .get_mut("metadata")
                .and_then(Value::as_object_mut)
                .ok_or("the Job has no metadata")?;
            metadata.insert(
                "ownerReferences".into(),
                json!([{"apiVersion": "batch/v1", "kind": "Job", "name": owner, "uid": uid}]),
            );
            metadata.insert("name".into(), name.into());
            let variables = job
                .pointer_mut("/spec/template/spec/containers/0/env")
                .and_then(Value::as_array_mut);
            variables
                .ok_or("the worker has no `env`")?
                .push(json!({"name": "GASS_REQUEST", "value": request}));
            on_jobs(Method::POST, "?fieldValidation=Strict", Some(&job))
                .await?
                .ok_or("the namespace is gone")?;
        }
        JobsCommand::List => {
            let selector = format!(
                "labelSelector={INSTANCE}%3D{}",
                text(&job["metadata"]["labels"][INSTANCE])
            );
            for job in list(&selector).await?.iter().filter(|own| ending(own).is_none()) {
                let name = text(&job["metadata"]["name"]);
                let state = match (
                    &job["spec"]["suspend"],
                    &job["status"]["active"],
                    &job["status"]["ready"],
                ) {
                    (Value::Bool(true), ..) => "waits in its queue",
                    (_, Value::Null, _) => "has no pod, as under a quota",
                    (.., ready) if *ready == 1 => "runs",
                    _ => "has a pod that has not started",
                };
                println!("the Job {name} {state}; see `kubectl describe job/{name}`");
            }
        }
        JobsCommand::Stop => {
            list(&format!("fieldSelector=metadata.name%3D{name}"))
                .await?
                .iter()
                .filter_map(ending)
                .for_each(|own| println!("{own}"));
            on_jobs(Method::DELETE, &format!("/{name}?propagationPolicy=Background"), None).await?;
        }
    }
    Ok(())
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// What its status says, once it has ended.
fn ending(job: &Value) -> Option<&str> {
    let mut conditions =
        job["status"]["conditions"].as_array()?.iter().filter(|own| own["status"] == "True");
    conditions
        .find(|own| ["Complete", "Failed"].contains(&text(&own["type"])))
        .map(|own| text(&own["message"]))
}

async fn list(selector: &str) -> Outcome<Vec<Value>> {
    let (mut jobs, mut token) = (Vec::new(), String::new());
    loop {
        let query = format!("?{selector}&limit={PAGE}&continue={token}");
        let page = on_jobs(Method::GET, &query, None).await?.ok_or("the namespace is gone")?;
        let slim = |own: &Value| json!({"metadata": {"name": own["metadata"]["name"]}, "spec": {"suspend": own["spec"]["suspend"]}, "status": own["status"]});
        jobs.extend(page["items"].as_array().into_iter().flatten().map(slim));
        token = text(&page["metadata"]["continue"]).to_owned();
        if token.is_empty() {
            return Ok(jobs);
        }
    }
}
