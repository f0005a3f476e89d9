import { secret } from "mortise";
import { AbstractPlugin } from "mortise/jobs";
import { z } from "zod";

export class Factory {
  static parameters = z.object({ merchant: secret().optional(), smtp: z.object({ login: secret() }).optional() });
  constructor(parameters) { this.parameters = parameters; }
  getActions() { return [{ title: JSON.stringify(this.parameters) }]; }
}

export class Settle extends AbstractPlugin {
  static supportsConfigurations = true;
  static configurationParameters = z.object({ merchant: secret() });
  run({ configuration }, response) { response.setDone(configuration.merchant.toUpperCase()); }
}
