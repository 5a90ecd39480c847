/* Generated from pymavlink's definitions by `python -m hil.port.definitions`. Do not edit. */
#ifndef RFC_MAVLINK_DEFINITIONS_H
#define RFC_MAVLINK_DEFINITIONS_H

#define ADSB_FLAGS_VALID_CALLSIGN 16u
#define ADSB_FLAGS_VALID_COORDS 1u
#define AT_ADSB_VEHICLE_ICAO_address 0u
#define AT_ADSB_VEHICLE_callsign 27u
#define AT_ADSB_VEHICLE_emitter_type 36u
#define AT_ADSB_VEHICLE_flags 22u
#define AT_ADSB_VEHICLE_lat 4u
#define AT_ADSB_VEHICLE_lon 8u
#define AT_ADSB_VEHICLE_tslc 37u
#define AT_ATTITUDE_QUATERNION_q1 4u
#define AT_ATTITUDE_QUATERNION_q2 8u
#define AT_ATTITUDE_QUATERNION_q3 12u
#define AT_ATTITUDE_QUATERNION_q4 16u
#define AT_ATTITUDE_QUATERNION_time_boot_ms 0u
#define AT_ATTITUDE_pitch 8u
#define AT_ATTITUDE_roll 4u
#define AT_ATTITUDE_time_boot_ms 0u
#define AT_ATTITUDE_yaw 12u
#define AT_ATT_POS_MOCAP_q 8u
#define AT_ATT_POS_MOCAP_time_usec 0u
#define AT_ATT_POS_MOCAP_x 24u
#define AT_COMMAND_ACK_command 0u
#define AT_COMMAND_ACK_progress 3u
#define AT_COMMAND_ACK_result 2u
#define AT_COMMAND_ACK_target_component 9u
#define AT_COMMAND_ACK_target_system 8u
#define AT_COMMAND_LONG_command 28u
#define AT_COMMAND_LONG_param1 0u
#define AT_COMMAND_LONG_param2 4u
#define AT_COMMAND_LONG_target_component 31u
#define AT_COMMAND_LONG_target_system 30u
#define AT_DISTANCE_SENSOR_current_distance 8u
#define AT_DISTANCE_SENSOR_id 11u
#define AT_DISTANCE_SENSOR_max_distance 6u
#define AT_DISTANCE_SENSOR_min_distance 4u
#define AT_DISTANCE_SENSOR_orientation 12u
#define AT_DISTANCE_SENSOR_signal_quality 38u
#define AT_DISTANCE_SENSOR_time_boot_ms 0u
#define AT_EXTENDED_SYS_STATE_landed_state 1u
#define AT_EXTENDED_SYS_STATE_vtol_state 0u
#define AT_GLOBAL_POSITION_INT_lat 4u
#define AT_GLOBAL_POSITION_INT_lon 8u
#define AT_GLOBAL_POSITION_INT_time_boot_ms 0u
#define AT_GLOBAL_VISION_POSITION_ESTIMATE_reset_counter 116u
#define AT_GPS2_RAW_alt 16u
#define AT_GPS2_RAW_alt_ellipsoid 37u
#define AT_GPS2_RAW_cog 30u
#define AT_GPS2_RAW_dgps_age 20u
#define AT_GPS2_RAW_dgps_numch 34u
#define AT_GPS2_RAW_eph 24u
#define AT_GPS2_RAW_epv 26u
#define AT_GPS2_RAW_fix_type 32u
#define AT_GPS2_RAW_h_acc 41u
#define AT_GPS2_RAW_hdg_acc 53u
#define AT_GPS2_RAW_lat 8u
#define AT_GPS2_RAW_lon 12u
#define AT_GPS2_RAW_satellites_visible 33u
#define AT_GPS2_RAW_time_usec 0u
#define AT_GPS2_RAW_v_acc 45u
#define AT_GPS2_RAW_vel 28u
#define AT_GPS2_RAW_vel_acc 49u
#define AT_GPS2_RAW_yaw 35u
#define AT_GPS_RAW_INT_alt 16u
#define AT_GPS_RAW_INT_alt_ellipsoid 30u
#define AT_GPS_RAW_INT_cog 26u
#define AT_GPS_RAW_INT_eph 20u
#define AT_GPS_RAW_INT_epv 22u
#define AT_GPS_RAW_INT_fix_type 28u
#define AT_GPS_RAW_INT_h_acc 34u
#define AT_GPS_RAW_INT_hdg_acc 46u
#define AT_GPS_RAW_INT_lat 8u
#define AT_GPS_RAW_INT_lon 12u
#define AT_GPS_RAW_INT_satellites_visible 29u
#define AT_GPS_RAW_INT_time_usec 0u
#define AT_GPS_RAW_INT_v_acc 38u
#define AT_GPS_RAW_INT_vel 24u
#define AT_GPS_RAW_INT_vel_acc 42u
#define AT_GPS_RAW_INT_yaw 50u
#define AT_HEARTBEAT_autopilot 5u
#define AT_HEARTBEAT_base_mode 6u
#define AT_HEARTBEAT_mavlink_version 8u
#define AT_HEARTBEAT_system_status 7u
#define AT_HEARTBEAT_type 4u
#define AT_HIGHRES_IMU_abs_pressure 44u
#define AT_HIGHRES_IMU_id 62u
#define AT_HIGHRES_IMU_time_usec 0u
#define AT_HIGHRES_IMU_xacc 8u
#define AT_HIGHRES_IMU_zgyro 28u
#define AT_NAMED_VALUE_FLOAT_name 8u
#define AT_NAMED_VALUE_FLOAT_time_boot_ms 0u
#define AT_NAMED_VALUE_FLOAT_value 4u
#define AT_NAMED_VALUE_INT_name 8u
#define AT_ODOMETRY_child_frame_id 229u
#define AT_ODOMETRY_estimator_type 231u
#define AT_ODOMETRY_frame_id 228u
#define AT_ODOMETRY_pose_covariance 60u
#define AT_ODOMETRY_q 20u
#define AT_ODOMETRY_quality 232u
#define AT_ODOMETRY_reset_counter 230u
#define AT_ODOMETRY_time_usec 0u
#define AT_ODOMETRY_vx 36u
#define AT_ODOMETRY_x 8u
#define AT_OPTICAL_FLOW_RAD_distance 36u
#define AT_OPTICAL_FLOW_RAD_integrated_x 12u
#define AT_OPTICAL_FLOW_RAD_integrated_xgyro 20u
#define AT_OPTICAL_FLOW_RAD_integration_time_us 8u
#define AT_OPTICAL_FLOW_RAD_quality 43u
#define AT_OPTICAL_FLOW_RAD_sensor_id 42u
#define AT_OPTICAL_FLOW_RAD_time_usec 0u
#define AT_OPTICAL_FLOW_flow_comp_m_x 8u
#define AT_OPTICAL_FLOW_quality 25u
#define AT_OPTICAL_FLOW_time_usec 0u
#define AT_PARAM_REQUEST_READ_param_id 4u
#define AT_PARAM_REQUEST_READ_param_index 0u
#define AT_PARAM_REQUEST_READ_target_component 3u
#define AT_PARAM_REQUEST_READ_target_system 2u
#define AT_PARAM_VALUE_param_id 8u
#define AT_PARAM_VALUE_param_value 0u
#define AT_PING_target_component 13u
#define AT_PING_target_system 12u
#define AT_RAW_IMU_id 26u
#define AT_RAW_IMU_time_usec 0u
#define AT_RAW_IMU_xacc 8u
#define AT_RAW_IMU_zgyro 18u
#define AT_REQUEST_DATA_STREAM_req_message_rate 0u
#define AT_REQUEST_DATA_STREAM_req_stream_id 4u
#define AT_REQUEST_DATA_STREAM_start_stop 5u
#define AT_REQUEST_DATA_STREAM_target_component 3u
#define AT_REQUEST_DATA_STREAM_target_system 2u
#define AT_SCALED_IMU_time_boot_ms 0u
#define AT_SCALED_IMU_xacc 4u
#define AT_SCALED_IMU_zgyro 14u
#define AT_SCALED_PRESSURE_press_abs 4u
#define AT_SCALED_PRESSURE_press_diff 8u
#define AT_SCALED_PRESSURE_time_boot_ms 0u
#define AT_STATUSTEXT_id 51u
#define AT_STATUSTEXT_severity 0u
#define AT_STATUSTEXT_text 1u
#define AT_SYS_STATUS_onboard_control_sensors_enabled 4u
#define AT_SYS_STATUS_onboard_control_sensors_health 8u
#define AT_SYS_STATUS_onboard_control_sensors_present 0u
#define AT_VFR_HUD_airspeed 0u
#define AT_VISION_POSITION_ESTIMATE_reset_counter 116u
#define AT_VISION_POSITION_ESTIMATE_roll 20u
#define AT_VISION_POSITION_ESTIMATE_usec 0u
#define AT_VISION_POSITION_ESTIMATE_x 8u
#define AT_VISION_SPEED_ESTIMATE_covariance 20u
#define AT_VISION_SPEED_ESTIMATE_reset_counter 56u
#define AT_VISION_SPEED_ESTIMATE_usec 0u
#define AT_VISION_SPEED_ESTIMATE_x 8u
#define GPS_FIX_TYPE_3D_FIX 3u
#define GPS_FIX_TYPE_NO_GPS 0u
#define ID_ADSB_VEHICLE 246u
#define ID_AOA_SSA 11020u
#define ID_ATTITUDE 30u
#define ID_ATTITUDE_QUATERNION 31u
#define ID_ATT_POS_MOCAP 138u
#define ID_COMMAND_ACK 77u
#define ID_COMMAND_LONG 76u
#define ID_DISTANCE_SENSOR 132u
#define ID_EVENT 410u
#define ID_EXTENDED_SYS_STATE 245u
#define ID_GLOBAL_POSITION_INT 33u
#define ID_GLOBAL_VISION_POSITION_ESTIMATE 101u
#define ID_GNSS_INTEGRITY 441u
#define ID_GPS2_RAW 124u
#define ID_GPS_RAW_INT 24u
#define ID_HEARTBEAT 0u
#define ID_HIGHRES_IMU 105u
#define ID_NAMED_VALUE_FLOAT 251u
#define ID_NAMED_VALUE_INT 252u
#define ID_ODOMETRY 331u
#define ID_OPTICAL_FLOW 100u
#define ID_OPTICAL_FLOW_RAD 106u
#define ID_PARAM_REQUEST_READ 20u
#define ID_PARAM_VALUE 22u
#define ID_PING 4u
#define ID_RAW_IMU 27u
#define ID_REQUEST_DATA_STREAM 66u
#define ID_SCALED_IMU 26u
#define ID_SCALED_PRESSURE 29u
#define ID_STATUSTEXT 253u
#define ID_SYS_STATUS 1u
#define ID_VFR_HUD 74u
#define ID_VISION_POSITION_ESTIMATE 102u
#define ID_VISION_SPEED_ESTIMATE 103u
#define LENGTH_ADSB_VEHICLE 38u
#define LENGTH_COMMAND_ACK 10u
#define LENGTH_COMMAND_LONG 33u
#define LENGTH_HEARTBEAT 9u
#define LENGTH_NAMED_VALUE_FLOAT 18u
#define LENGTH_PARAM_REQUEST_READ 20u
#define LENGTH_PING 14u
#define LENGTH_REQUEST_DATA_STREAM 6u
#define MAV_AUTOPILOT_ARDUPILOTMEGA 3u
#define MAV_AUTOPILOT_GENERIC 0u
#define MAV_AUTOPILOT_INVALID 8u
#define MAV_AUTOPILOT_PX4 12u
#define MAV_CMD_SET_MESSAGE_INTERVAL 511u
#define MAV_CMD_USER_1 31010u
#define MAV_COMP_ID_AUTOPILOT1 1u
#define MAV_COMP_ID_ONBOARD_COMPUTER 191u
#define MAV_DATA_STREAM_EXTENDED_STATUS 2u
#define MAV_DATA_STREAM_EXTRA1 10u
#define MAV_DATA_STREAM_EXTRA2 11u
#define MAV_DATA_STREAM_RAW_SENSORS 1u
#define MAV_ESTIMATOR_TYPE_AUTOPILOT 8u
#define MAV_ESTIMATOR_TYPE_GPS 4u
#define MAV_ESTIMATOR_TYPE_GPS_INS 5u
#define MAV_LANDED_STATE_ON_GROUND 1u
#define MAV_LANDED_STATE_UNDEFINED 0u
#define MAV_MODE_FLAG_SAFETY_ARMED 128u
#define MAV_RESULT_ACCEPTED 0u
#define MAV_RESULT_TEMPORARILY_REJECTED 1u
#define MAV_SENSOR_ROTATION_PITCH_270 25u
#define MAV_SEVERITY_CRITICAL 2u
#define MAV_SEVERITY_NOTICE 5u
#define MAV_SEVERITY_WARNING 4u
#define MAV_STATE_ACTIVE 4u
#define MAV_STATE_STANDBY 3u
#define MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE 16u
#define MAV_TYPE_FIXED_WING 1u
#define MAV_TYPE_ONBOARD_CONTROLLER 18u
#define MAV_TYPE_VTOL_TILTROTOR 21u
#define MAV_VTOL_STATE_FW 4u
#define MAV_VTOL_STATE_MC 3u
#define MAV_VTOL_STATE_TRANSITION_TO_FW 1u
#define MAV_VTOL_STATE_TRANSITION_TO_MC 2u
#define MAV_VTOL_STATE_UNDEFINED 0u

#define PX4_PITOT_OFFSET "SENS_DPRES_OFF"

/* One bit for each value of MAV_TYPE. */
#define TYPES_OF_VEHICLES 0x880833fbff9full
#define TYPES_OF_MULTICOPTERS 0x8082000e004ull
#define TYPES_OF_VTOLS 0x800003f80000ull

/* Of each message: its id, the seed of its checksum, and its longest payload. */
#define MAV_DEFINITIONS \
    {0,50,9}, {1,124,43}, {2,137,12}, {4,237,14}, {5,217,28}, {6,104,3}, {7,119,32}, {11,89,6}, {20,214,20}, \
    {21,159,2}, {22,220,25}, {23,168,23}, {24,24,52}, {25,23,101}, {26,170,24}, {27,144,29}, {28,67,16}, \
    {29,115,16}, {30,39,28}, {31,246,48}, {32,185,28}, {33,104,28}, {34,237,22}, {35,244,22}, {36,222,37}, \
    {37,212,7}, {38,9,7}, {39,254,38}, {40,230,5}, {41,28,4}, {42,28,6}, {43,132,3}, {44,221,5}, {45,232,3}, \
    {46,11,2}, {47,153,4}, {48,41,21}, {49,39,20}, {50,78,37}, {51,196,5}, {54,15,27}, {55,3,25}, {61,167,72}, \
    {62,183,26}, {63,119,181}, {64,191,225}, {65,118,42}, {66,148,6}, {67,21,4}, {69,243,30}, {70,124,38}, \
    {73,38,38}, {74,20,20}, {75,158,35}, {76,152,33}, {77,143,10}, {81,106,22}, {82,49,39}, {83,22,37}, {84,143,53}, \
    {85,140,51}, {86,5,53}, {87,150,51}, {89,231,28}, {90,183,56}, {91,63,42}, {92,54,33}, {93,47,81}, {100,175,34}, \
    {101,102,117}, {102,158,117}, {103,208,57}, {104,56,116}, {105,93,63}, {106,138,44}, {107,108,65}, {108,32,92}, \
    {109,185,9}, {110,84,254}, {111,34,16}, {112,174,12}, {113,124,39}, {114,237,44}, {115,4,64}, {116,76,24}, \
    {117,128,6}, {118,56,14}, {119,116,12}, {120,134,97}, {121,237,2}, {122,203,2}, {123,250,113}, {124,87,57}, \
    {125,203,6}, {126,220,79}, {127,25,35}, {128,226,35}, {129,46,24}, {130,29,13}, {131,223,255}, {132,85,39}, \
    {133,6,18}, {134,229,43}, {135,203,8}, {136,1,22}, {137,195,16}, {138,109,120}, {139,168,43}, {140,181,41}, \
    {141,47,32}, {142,72,243}, {143,131,16}, {144,127,93}, {146,103,100}, {147,154,54}, {148,178,78}, {149,200,60}, \
    {150,134,42}, {151,219,8}, {152,208,8}, {153,188,12}, {154,84,15}, {155,22,13}, {156,19,6}, {157,21,15}, \
    {158,134,15}, {160,78,12}, {161,68,3}, {162,189,9}, {163,127,28}, {164,154,44}, {165,21,3}, {166,21,9}, \
    {167,144,22}, {168,1,12}, {169,234,18}, {170,73,34}, {171,181,66}, {172,22,98}, {173,83,8}, {174,167,48}, \
    {175,138,19}, {176,234,3}, {177,240,20}, {178,47,24}, {179,189,29}, {180,52,47}, {181,174,4}, {182,229,40}, \
    {183,85,2}, {184,159,206}, {185,186,7}, {186,72,29}, {191,92,27}, {192,36,54}, {193,71,26}, {194,98,33}, \
    {195,120,37}, {200,134,42}, {201,205,14}, {214,69,8}, {215,101,3}, {216,50,3}, {217,202,6}, {218,17,7}, \
    {219,162,2}, {225,208,73}, {226,207,8}, {230,163,42}, {231,105,40}, {232,151,65}, {233,35,182}, {234,150,40}, \
    {235,179,42}, {241,90,32}, {242,104,60}, {243,85,61}, {244,95,6}, {245,130,2}, {246,184,38}, {247,81,19}, \
    {248,8,254}, {249,204,36}, {250,49,30}, {251,170,18}, {252,44,18}, {253,83,54}, {254,46,9}, {256,71,42}, \
    {257,131,9}, {258,187,232}, {259,92,237}, {260,146,14}, {261,179,61}, {262,12,23}, {263,133,255}, {264,49,32}, \
    {265,26,20}, {266,193,255}, {267,35,255}, {268,14,4}, {269,109,215}, {270,59,20}, {271,22,53}, {275,126,32}, \
    {276,18,50}, {277,62,30}, {280,70,33}, {281,48,13}, {282,123,35}, {283,74,149}, {284,99,32}, {285,137,49}, \
    {286,210,57}, {287,1,23}, {288,20,23}, {295,234,12}, {296,158,41}, {299,19,96}, {301,243,58}, {310,28,17}, \
    {311,95,116}, {320,243,20}, {321,88,2}, {322,243,149}, {323,78,147}, {324,132,146}, {330,23,167}, {331,91,233}, \
    {332,236,239}, {333,231,109}, {335,225,24}, {339,199,5}, {340,99,70}, {345,209,21}, {350,232,252}, {360,11,25}, \
    {370,75,109}, {373,117,42}, {375,251,140}, {376,199,8}, {385,147,133}, {386,132,16}, {387,4,72}, {388,8,37}, \
    {390,156,240}, {410,160,0}, {441,169,0}, {9000,113,137}, {9005,117,34}, {10001,209,20}, {10002,186,41}, \
    {10003,4,1}, {10004,133,9}, {10005,103,9}, {10006,193,4}, {10007,71,17}, {10008,240,14}, {10151,195,85}, \
    {11000,134,52}, {11001,15,136}, {11002,234,180}, {11003,64,5}, {11004,11,232}, {11005,93,230}, {11010,46,49}, \
    {11011,106,44}, {11020,205,16}, {11030,144,44}, {11031,133,44}, {11032,85,44}, {11033,195,37}, {11034,79,5}, \
    {11035,128,8}, {11036,177,34}, {11037,130,28}, {11038,47,38}, {11039,142,9}, {11040,132,44}, {11041,208,44}, \
    {11042,201,44}, {11043,193,44}, {11044,189,44}, {11060,162,78}, {12900,114,44}, {12901,254,59}, {12902,140,53}, \
    {12903,249,46}, {12904,77,54}, {12905,49,43}, {12915,94,249}, {12918,139,51}, {12919,7,18}, {12920,20,5}, \
    {42000,227,1}, {42001,239,46}, {50001,246,32}, {50002,181,246}, {50003,62,19}, {50004,240,10}, {50005,152,6}, \
    {52000,13,100}, {52001,239,1},

#endif
