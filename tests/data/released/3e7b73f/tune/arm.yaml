  "a-tuned":
    controller: "pid"
    target: "114 mg/dL"
