// Checks a JSON array of Kubernetes objects, from standard input, against the API's schemas.
const assert = require("node:assert");
const fs = require("node:fs");

for (const object of JSON.parse(fs.readFileSync(0, "utf8"))) {
  const Model = require(`kubernetes-models/${object.apiVersion}`)[object.kind];
  assert(Model, `${object.apiVersion} has no ${object.kind}`);
  new Model(object).validate();
}
