//! The query commands with `--server`.

use super::harness::{GRAMMAR, SENTENCES, Server};
use crate::support::Workspace;

#[tokio::test]
async fn a_server_gives_the_output_that_its_model_file_gives() {
    let workspace = Workspace::new();
    workspace.write("g.pcfg", GRAMMAR).write("names.txt", "the office\t3\nwork\t1\n");
    workspace
        .write("test.txt", format!("{}\ncall the office\nzebra\n", SENTENCES.join("\n")).repeat(5));
    workspace.run(&["compile", "g.pcfg", "-o", "m.lrlm"]).success();
    let server = Server::start(&workspace, "-m m.lrlm").await;
    let run = |command: String| workspace.run(&command.split(' ').collect::<Vec<_>>());
    for command in
        ["score test.txt", "predict call", "perplexity test.txt", "generate -n 20 --seed 3"]
    {
        let outputs = ["", " --words CONTACT=names.txt"].map(|flags| {
            let local = run(format!("{command}{flags} -m m.lrlm")).success();
            let remote = run(format!("{command}{flags} --server {}", server.address)).success();
            assert_eq!(remote, local, "{command}{flags}");
            local
        });
        assert_ne!(outputs[0], outputs[1], "{command}");
    }
    run(format!("predict -m absent --server {}", server.address)).fails_with(&["absent"]);
}
