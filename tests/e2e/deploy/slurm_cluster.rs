//! A real Slurm of two nodes on loopback, from `.ci/slurm.sh`. It needs root.

use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use super::{REPOSITORY, poll_until, tool};
use crate::support::{Finished, Running, Sandbox, free_address};

pub struct Cluster {
    daemons: Vec<Running>,
    home: Sandbox,
}

/// It runs its arguments where Slurm and Open MPI are installed.
pub fn launcher() -> String {
    format!("{REPOSITORY}/.ci/slurm.sh")
}

fn free_port() -> String {
    free_address().split(':').nth(1).unwrap().to_owned()
}

fn configuration(home: &str, cpus: u32) -> String {
    let host = tool("hostname", &["-s"]).expect(0).stdout;
    let node = |name| {
        let port = free_port();
        format!(
            "NodeName={name} NodeHostname=localhost NodeAddr=127.0.0.1 Port={port} CPUs={cpus} Gres=gpu:2"
        )
    };
    // These clusters share one /tmp, where Slurm and Open MPI name directories after a job's id.
    static STARTED: AtomicU32 = AtomicU32::new(0);
    let first_job = 1 + 500 * STARTED.fetch_add(1, Ordering::Relaxed);
    // `cred_expire` is also how long a requeued job must wait.
    format!(
        "ClusterName=test\nSlurmctldHost={}(127.0.0.1)\nSlurmctldPort={}\nSlurmUser=root\n\
         CommunicationParameters=NoCtldInAddrAny,NoInAddrAny\n\
         AuthType=auth/none\nCredType=cred/none\nAuthInfo=cred_expire=5\nGresTypes=gpu\n\
         StateSaveLocation={home}/state\nSlurmdSpoolDir={home}/spool-%n\n\
         SlurmctldPidFile={home}/slurmctld.pid\nSlurmdPidFile={home}/slurmd-%n.pid\n\
         ProctrackType=proctrack/linuxproc\nTaskPlugin=task/none\nMpiDefault=none\nMailProg=/bin/true\n\
         FirstJobId={first_job}\nSelectType=select/cons_tres\nSelectTypeParameters=CR_CPU\nSlurmdParameters=config_overrides\n\
         SchedulerParameters=sched_interval=1,batch_sched_delay=0\n\
         PreemptType=preempt/partition_prio\nPreemptMode=REQUEUE\n\
         {}\n{}\nPartitionName=main Nodes=ALL Default=YES GraceTime=120\n\
         PartitionName=urgent Nodes=ALL PriorityTier=2\n",
        host.trim(),
        free_port(),
        node("n1"),
        node("n2"),
    )
}

impl Cluster {
    /// Each node has so many CPUs, and two device files that stand in for GPUs. A job in the partition `urgent` preempts the others.
    pub fn start(cpus: u32) -> Self {
        let home = Sandbox::new();
        let path = home.path("").display().to_string();
        let path = path.trim_end_matches('/');
        home.write("slurm.conf", configuration(path, cpus));
        home.write("cgroup.conf", "CgroupPlugin=disabled\n");
        home.write("gres.conf", "Name=gpu File=/dev/null\nName=gpu File=/dev/zero\n");
        let mut cluster = Self { daemons: Vec::new(), home };
        cluster.daemon(&["slurmctld", "-D"]);
        cluster.daemon(&["slurmd", "-D", "-N", "n1"]);
        cluster.daemon(&["slurmd", "-D", "-N", "n2"]);
        let states = || cluster.run(&["sinfo", "--noheader", "--format=%D %t"]);
        poll_until("both nodes are up", || states().stdout == "2 idle\n");
        cluster
    }

    fn daemon(&mut self, words: &[&str]) {
        let daemon = Running::start(&mut self.command(words));
        self.daemons.push(daemon);
    }

    pub fn command(&self, words: &[&str]) -> Command {
        let mut command = Command::new(launcher());
        command.args(words).env("SLURM_CONF", self.home.path("slurm.conf"));
        command
    }

    pub fn run(&self, words: &[&str]) -> Finished {
        Running::start(&mut self.command(words)).finish()
    }

    pub fn control(&self, words: &[&str]) -> String {
        self.run(&[&["scontrol"], words].concat()).expect(0).stdout
    }

    pub fn field(&self, job: &str, name: &str) -> String {
        let shown = self.control(&["show", "job", job]);
        let mut fields = shown.split_whitespace();
        let value = fields.find_map(|field| field.strip_prefix(name)?.strip_prefix('='));
        value.unwrap().to_owned()
    }
}

impl Drop for Cluster {
    /// A job's processes would outlive the daemons.
    fn drop(&mut self) {
        self.run(&["scancel", "--user=root"]);
        for _ in 0..200 {
            if self.run(&["squeue", "--noheader"]).stdout.is_empty() {
                break;
            }
            std::thread::sleep(std::time::Duration::from_millis(200));
        }
    }
}
