(* The PLC's side of the adapter's handshake, in IEC 61131-3 Structured Text.
   Show an instance over OPC UA, name it as `node` in the controllers file, and call it every scan.
   Or copy its variables to and from Modbus holding registers, as docs/how-to/connect-a-plc.md lays them out.
   Give that step `heartbeat: Heartbeat`. *)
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
    Result : INT;       (* 0: done; 1: not done, and clear; 3: not known; any other: stopped *)
    Heartbeat : INT;
    CanStart : BOOL;
    Asked : INT;
    Started : BOOL;     (* must not be retained *)
END_VAR

IF NOT Started THEN
    (* A request that was retained through a restart must not run a second time. *)
    Started := TRUE;
    Run := FALSE;
    IF Request <> 0 THEN Accepted := Request; END_IF;
    IF Finished <> Accepted THEN
        Result := 3;
        Finished := Accepted;
    END_IF;
END_IF;

(* A PLC in STOP goes on serving its last values. This one shows that the program runs. *)
IF Heartbeat < 32767 THEN Heartbeat := Heartbeat + 1; ELSE Heartbeat := 0; END_IF;

(* The last cycle's signals must have dropped, or they would end the next one at once. *)
CanStart := InService AND NOT CycleDone AND NOT CycleFault;
(* The adapter may withdraw Request in the middle of a scan, so it is read once. *)
Asked := Request;

IF Run THEN
    IF CycleDone OR CycleFault THEN
        Run := FALSE;
        IF CycleDone THEN Result := 0; ELSE Result := 2; END_IF;
        Finished := Accepted;  (* after Result *)
    END_IF;
ELSIF Asked <> 0 AND Asked <> Accepted THEN
    Accepted := Asked;
    (* Cancel comes first: a request that was given up must not move anything. *)
    IF Cancel <> Asked AND CanStart THEN
        Run := TRUE;
    ELSE
        Result := 1;
        Finished := Accepted;
    END_IF;
END_IF;

Ready := CanStart AND NOT Run;
Halt := Run AND Cancel = Accepted;
END_FUNCTION_BLOCK
