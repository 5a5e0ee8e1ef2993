import { serve } from "../project/child-server.ts";

serve();
