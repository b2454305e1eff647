(* The PLC's side of the adapter's handshake, in IEC 61131-3 Structured Text.
   Show an instance over OPC UA, name it as `node` in the controllers file, and call it every scan. *)
FUNCTION_BLOCK RulegaHandshake
VAR_INPUT
    InService : BOOL;   (* from the machine: automatic mode, guards closed, no alarm *)
    CycleDone : BOOL;   (* it has finished, and is clear *)
    CycleFault : BOOL;  (* it has come to rest in any other way *)
END_VAR
VAR_OUTPUT
    Run : BOOL;         (* to the machine: do Job *)
    Halt : BOOL;        (* give up, and then raise CycleFault *)
END_VAR
VAR
    Job : STRING;       (* written by the adapter *)
    Request : INT;
    Cancel : INT;
    Ready : BOOL;       (* read by the adapter *)
    Accepted : INT;
    Finished : INT;
    Result : INT;       (* 0: done; 1: not done, and clear; any other: stopped *)
    Started : BOOL;     (* must not be retained *)
END_VAR

IF NOT Started THEN
    (* A request that was retained through a restart must not run a second time. *)
    Started := TRUE;
    Run := FALSE;
    IF Finished <> Request THEN
        Result := 3;
        Accepted := Request;
        Finished := Request;
    END_IF;
END_IF;

Ready := InService;

IF Run THEN
    IF CycleDone OR CycleFault THEN
        Run := FALSE;
        IF CycleDone THEN Result := 0; ELSE Result := 2; END_IF;
        Finished := Accepted;  (* after Result *)
    END_IF;
ELSIF Request <> 0 AND Request <> Accepted THEN
    Accepted := Request;
    (* The last cycle's signals must have dropped, or they would end this one at once. *)
    IF InService AND NOT CycleDone AND NOT CycleFault THEN
        Run := TRUE;
    ELSE
        Result := 1;
        Finished := Accepted;
    END_IF;
END_IF;

Halt := Run AND Cancel = Accepted;
END_FUNCTION_BLOCK
