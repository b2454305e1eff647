/* A PLC on libmodbus, which shares nothing with pymodbus. It prints its port, and then each job.

   It has the holding registers 100 to 139. With MATIEC, its program is handshake.st as that
   compiler made it. Each letter on standard input is something that befalls it:
   s STOP, r RUN, w a restart that retains the registers, c one that does not,
   d the machine is done, f it has a fault. A job lasts for Millis, or until then if that is 0. */

#include <modbus/modbus.h>
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { FIRST = 100, COUNT = 40, SCAN_MS = 2, RESTART_MS = 100, CLIENTS = 8 };
/* From FIRST on. Peak is twice the Force. One has its high word first, and the other its low. */
enum { R_REQUEST, R_CANCEL, R_READY, R_ACCEPTED, R_RESULT, R_FINISHED, R_HEARTBEAT,
       R_MILLIS = 10, R_FORCE = 11, R_PEAK = 13, R_JOB = 20 };

static uint16_t *reg;
static int run, halt, done, fault, started;

#ifdef MATIEC
#include "POUS.h"
#include "POUS.c"
TIME __CURRENT_TIME;
BOOL __DEBUG;

static void program(void) {
    static RULEGAHANDSHAKE block;
    if (!started++) RULEGAHANDSHAKE_init__(&block, 0);
    INT *shown[] = {&block.REQUEST.value, &block.CANCEL.value, NULL, &block.ACCEPTED.value,
                    &block.RESULT.value, &block.FINISHED.value, &block.HEARTBEAT.value};
    for (int n = 0; n <= R_HEARTBEAT; n++) if (shown[n]) *shown[n] = reg[n];
    block.INSERVICE.value = 1, block.CYCLEDONE.value = done, block.CYCLEFAULT.value = fault;
    RULEGAHANDSHAKE_body__(&block);
    for (int n = 0; n <= R_HEARTBEAT; n++) reg[n] = shown[n] ? *shown[n] : block.READY.value;
    run = block.RUN.value, halt = block.HALT.value;
}
#else
static void finish(int result) { run = 0, reg[R_RESULT] = result, reg[R_FINISHED] = reg[R_ACCEPTED]; }

static void program(void) {
    if (!started++) {
        if (reg[R_REQUEST]) reg[R_ACCEPTED] = reg[R_REQUEST];
        if (reg[R_FINISHED] != reg[R_ACCEPTED]) finish(3);
    }
    reg[R_HEARTBEAT]++;
    if (run && (done || fault)) {
        finish(done ? 0 : 2);
    } else if (!run && reg[R_REQUEST] && reg[R_REQUEST] != reg[R_ACCEPTED]) {
        reg[R_ACCEPTED] = reg[R_REQUEST], run = 1;
        if (reg[R_CANCEL] == reg[R_ACCEPTED]) finish(1);
    }
    reg[R_READY] = !run, halt = run && reg[R_CANCEL] == reg[R_ACCEPTED];
}
#endif

static long now_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void scan(void) {
    static long began;
    int was_running = run;
    program();
    if (run && !was_running) {
        char job[17] = {0};
        for (int n = 0; n < 16; n++) job[n] = reg[R_JOB + n / 2] >> (n % 2 ? 0 : 8);
        printf("job %s\n", job);
        began = now_ms();
        uint32_t bits = (uint32_t)reg[R_FORCE] << 16 | reg[R_FORCE + 1];
        float force;
        memcpy(&force, &bits, 4), force *= 2, memcpy(&bits, &force, 4);
        reg[R_PEAK] = bits, reg[R_PEAK + 1] = bits >> 16;
    }
    done = run && (done || (reg[R_MILLIS] && now_ms() - began >= reg[R_MILLIS]));
    fault = run && (fault || halt);
}

int main(void) {
    signal(SIGPIPE, SIG_IGN);
    setvbuf(stdout, NULL, _IOLBF, 0);
    modbus_t *context = modbus_new_tcp("127.0.0.1", 0);
    modbus_mapping_t *memory = modbus_mapping_new_start_address(0, 0, 0, 0, FIRST, COUNT, 0, 0);
    reg = memory->tab_registers;
    struct pollfd ends[2 + CLIENTS] = {{0, POLLIN, 0}, {modbus_tcp_listen(context, CLIENTS), POLLIN, 0}};
    struct sockaddr_in address;
    getsockname(ends[1].fd, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    printf("port %d\n", ntohs(address.sin_port));
    long runs_from = 0;
    for (int count = 2, in_run = 1;;) {
        if (in_run && now_ms() >= runs_from) scan();
        poll(ends, count, SCAN_MS);
        if (ends[0].revents) {
            char event;
            if (read(0, &event, 1) < 1) return 0;
            if (event == 's' || event == 'r') in_run = event == 'r';
            if (event == 'w' || event == 'c') run = started = 0, in_run = 1, runs_from = now_ms() + RESTART_MS;
            if (event == 'c') memset(reg, 0, COUNT * sizeof *reg);
            done |= event == 'd', fault |= event == 'f';
            printf("event %c\n", event);
        }
        for (int n = count - 1; n >= 2; n--) {
            uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
            if (!ends[n].revents) continue;
            modbus_set_socket(context, ends[n].fd);
            int length = modbus_receive(context, request);
            if (length > 0) modbus_reply(context, request, length, memory);
            if (length < 0) close(ends[n].fd), ends[n] = ends[--count];
        }
        if (ends[1].revents && count < 2 + CLIENTS)
            ends[count++] = (struct pollfd){accept(ends[1].fd, NULL, NULL), POLLIN, 0};
    }
}
