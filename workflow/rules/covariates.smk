# JointICA's loadings against the participants' columns.


rule test_covariates:
    """Relate the loadings to groups and measures of the participants."""
    input:
        features=plan.work("fusion/{condition}_features.npz"),
        fit=plan.work("fusion/{condition}_fit.npz"),
        participants=plan.analyses["covariates"].table,
    output:
        tests=plan.result("group/covariates/{condition}/tests.tsv"),
        summary=plan.result("group/covariates/{condition}/summary.json"),
    log:
        plan.result("logs/test_covariates/{condition}.log"),
    benchmark:
        plan.result("benchmarks/test_covariates/{condition}.tsv")
    conda:
        "../../envs/fusion.yaml"
    resources:
        mem_mb=plan.memory(base=500, per_input_mb=4),
        runtime=plan.minutes(base=5),
    params:
        n_permutations=plan.config["fusion"]["n_permutations"],
        seed=plan.config["seed"],
        source=lambda wildcards, input: input.participants,
        nuisances=plan.config["nuisances"],
        n_fused=len(plan.fusion.fused),
        settings=plan.settings("covariates", "groups", "numbers"),
        fingerprint=fingerprint("test_covariates", "covariates/test_covariates.py"),
    script:
        "../../scripts/covariates/test_covariates.py"
